"""The readout, the paper's benchmark, standard tasks, and scikit-learn estimators."""

import lazy_loader

# Lazy, so that a sweep's workers import scikit-learn only if they need it.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
