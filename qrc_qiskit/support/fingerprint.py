"""A hash of a function and an item that changes whenever their result might."""

import contextlib
import copyreg
import dis
import functools
import hashlib
import importlib
import importlib.metadata
import importlib.util
import inspect
import types
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cloudpickle

from .errors import QRCWarning
from .sources import PACKAGE, is_own, package_files, sources

_ATOMS = (type(None), bool, int, float, complex, str)
_STATELESS = ("lock", "RLock", "_abc_data")
_NUMERICS = ("numpy", "scipy", "qiskit", "qiskit-aer")


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _imported_by(code: types.CodeType, package: str | None) -> Iterator[Any]:
    """The user's modules that import statements inside a function bring in."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            # One that fails will fail in the function too, if that ever reaches it.
            with contextlib.suppress(Exception):
                name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                if is_own(name):
                    yield __import__(name, fromlist=names.argval)


class _Walk:
    """Follows a value into all that it holds, and into the user's code that it refers to."""

    def __init__(self, source_hash: Callable[[str], bytes], names: Iterable[str] = ()) -> None:
        self.names = set(names)
        self._source_hash = source_hash
        self._seen: dict[int, tuple[Any, bytes]] = {}
        self._definitions: list[Any] = []

    def hash(self, value: Any) -> bytes:
        """Definitions wait in a queue, as code refers to code too deeply for recursion."""
        parts, done, read = [self._digest(value)], 0, set()
        while done < len(self._definitions):
            while done < len(self._definitions):
                parts.append(self._digest(self._define(self._definitions[done])))
                done += 1
            # Of a module, only what the code names: the rest may be logs, clocks or caches.
            for module in [d for d in self._definitions if isinstance(d, types.ModuleType)]:
                for name in sorted(self.names & vars(module).keys()):
                    if is_own(module.__name__) and (id(module), name) not in read:
                        read.add((id(module), name))
                        parts.append(self._digest((name, vars(module)[name])))
        return hashlib.sha256(b"".join(parts)).digest()

    def _digest(self, value: Any) -> bytes:
        if type(value) in _ATOMS:
            text = hex(value) if type(value) is int else ascii(value)
            return hashlib.sha256(text.encode()).digest()
        if type(value) in (bytes, bytearray):
            return type(value).__name__.encode() + hashlib.sha256(value).digest()
        if id(value) not in self._seen:
            if isinstance(value, type | types.FunctionType | types.ModuleType):
                self._seen[id(value)] = value, self._digest(f"definition {len(self._definitions)}")
                self._definitions.append(value)
            else:
                self._seen[id(value)] = value, self._digest(f"cycle {len(self._seen)}")
                parts = list(map(self._digest, self._contents(value)))
                parts = sorted(parts) if isinstance(value, set | frozenset) else parts
                whole = b"".join([self._digest(type(value)), *parts])
                self._seen[id(value)] = value, hashlib.sha256(whole).digest()
        return self._seen[id(value)][1]

    def _contents(self, value: Any) -> Iterable[Any]:
        if type(value) in (list, tuple) or isinstance(value, set | frozenset):
            return value
        if type(value) in (dict, types.MappingProxyType):
            return value.items()
        if isinstance(value, types.CodeType):
            signature = value.co_varnames, value.co_argcount, value.co_flags
            return (
                value.co_code,
                value.co_exceptiontable,
                value.co_names,
                value.co_consts,
                signature,
            )
        if isinstance(value, types.MethodType | staticmethod | classmethod):
            return value.__func__, getattr(value, "__self__", None)
        if isinstance(value, property):
            return value.fget, value.fset
        if str(type(value).__module__).startswith("numba.") and hasattr(value, "py_func"):
            return [value.py_func]  # Its pickle holds a random id.
        wrapped = inspect.getattr_static(value, "__wrapped__", None)
        with contextlib.suppress(Exception):
            reduce: Any = copyreg.dispatch_table.get(type(value))
            recipe = reduce(value) if reduce else value.__reduce_ex__(4)
            parts = [recipe] if isinstance(recipe, str) else recipe
            return [wrapped, *parts[:3], *(list(entries or ()) for entries in parts[3:5])]
        with contextlib.suppress(Exception):
            return [cloudpickle.dumps(value)]
        if type(value).__name__ not in _STATELESS:
            warnings.warn(
                f"The cache cannot see inside a {type(value).__name__} that this sweep uses. If "
                "that changes, use another cache folder.",
                QRCWarning,
                stacklevel=2,
            )
        return []

    def _define(self, value: Any) -> list[Any]:
        if isinstance(value, types.ModuleType):
            return [value.__name__, self._source_hash(value.__name__.partition(".")[0])]
        # A decorator may copy __module__, so a function's globals say where it is from.
        if isinstance(value, type):
            home = str(value.__module__)
        else:
            home = value.__globals__.get("__name__") or "__main__"
        parts = [home, value.__qualname__, self._source_hash(home.partition(".")[0])]
        if isinstance(value, type):
            members = [
                (name, member)
                for name, member in sorted(vars(value).items())
                if not name.startswith("__") or callable(member) or isinstance(member, classmethod)
            ]
            # A class from a compiled extension may name no module at all.
            own = isinstance(value.__module__, str) and is_own(home)
            return [*parts, type(value), value.__bases__, members] if own else parts
        parts += [value.__code__, value.__defaults__, value.__kwdefaults__]
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # The cell is still empty.
                parts.append(cell.cell_contents)
        if is_own(home):
            parts.append(vars(value))
            for code in _codes(value.__code__):
                texts = (text for text in code.co_consts if isinstance(text, str))
                self.names.update(code.co_names, texts)
                parts += [value.__globals__.get(name) for name in code.co_names]
                parts += _imported_by(code, value.__globals__.get("__package__"))
        return parts


@functools.cache
def _environment() -> list[Any]:
    return [package_files(PACKAGE), *map(importlib.metadata.version, _NUMERICS)]


def fingerprints(function: Callable[..., Any], items: Iterable[Any]) -> list[str]:
    """One hash for each item, of it and of the function, with all the user's code behind both."""

    @functools.cache
    def source_hash(top: str) -> bytes:
        return hashlib.sha256(repr(sources(top)).encode()).digest()

    first = _Walk(source_hash)
    shared = first.hash((_environment(), function))
    return [_Walk(source_hash, first.names).hash((shared, item)).hex()[:32] for item in items]
