"""Quantum reservoir computing on Qiskit, after Wang and Qiu, arXiv:2607.29219."""

import lazy_loader

__version__ = "0.1.0"

# The names are listed in __init__.pyi and load on first use, so `qrc --help` needs no Qiskit.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
