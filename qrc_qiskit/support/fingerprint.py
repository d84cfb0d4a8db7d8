"""A hash of a function that changes whenever its results might."""

import functools
import inspect
import sys
import types
from pathlib import Path
from typing import Any

import cloudpickle
import joblib


@functools.cache
def _package_sources() -> str:
    root = Path(__file__).parent.parent
    return joblib.hash([path.read_bytes() for path in sorted(root.rglob("*.py"))])


def _module_source(name: str) -> str | None:
    try:
        return inspect.getsource(sys.modules[name])
    except (KeyError, OSError, TypeError):
        return None


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(const) for const in code.co_consts if isinstance(const, types.CodeType))
    return set(code.co_names).union(*inner)


def _describe(value: Any, seen: frozenset[int]) -> Any:
    if id(value) in seen:
        return "recursion"
    describe = functools.partial(_describe, seen=seen | {id(value)})
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, list | tuple):
        return type(value).__name__, [describe(entry) for entry in value]
    if isinstance(value, dict):
        return describe(list(value.items()))
    if isinstance(value, functools.partial):
        return describe((value.func, value.args, value.keywords))
    if isinstance(value, types.MethodType):
        return describe((value.__func__, value.__self__))
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, describe(value.co_consts)
    if isinstance(value, types.FunctionType):
        state = [value.__code__, value.__defaults__, value.__kwdefaults__]
        state += [cell.cell_contents for cell in value.__closure__ or ()]
        # Globals are settings too. Those of libraries are covered by their source.
        module = value.__module__ or "__main__"
        installed = "site-packages" in value.__code__.co_filename
        if not (installed or module.split(".")[0] == "qrc_qiskit"):
            used = sorted(_names(value.__code__) & value.__globals__.keys())
            state += [value.__globals__[name] for name in used]
        source = None if module == "__main__" else _module_source(module)
        return value.__qualname__, source, describe(state)
    call = inspect.getattr_static(type(value), "__call__", None)
    code = describe(call) if isinstance(call, types.FunctionType) else None
    try:
        return joblib.hash(value), code
    except Exception:  # Pickle cannot find it by name.
        return cloudpickle.dumps(value), code


def fingerprint(value: Any) -> str:
    """Hash `value`, following functions into their code, defaults, closures and globals."""
    return joblib.hash((_package_sources(), _describe(value, frozenset())))
