"""The keys of a sweep's cache: hashes of a function and an item that change if the result might.

A pickle would not do. It holds only the name of a function or class, so it misses an edit to the
user's code, and its bytes may differ from one process to the next.
"""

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
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cloudpickle

from .errors import warn_user
from .sources import PACKAGE, is_own, package_files, sources

_ATOMS = (type(None), bool, int, float, complex, str)
_STATELESS = ("lock", "RLock", "_abc_data")  # These cannot be pickled, and hold nothing of note.
_NUMERICS = ("numpy", "scipy", "qiskit", "qiskit-aer")
_PICKLE_PROTOCOL = 4


def _nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested_code(constant)


def _imported_by(code: types.CodeType, package: str | None) -> Iterator[Any]:
    """The user's modules that import statements inside a function bring in."""
    instructions = [one for one in dis.get_instructions(code) if one.opname != "EXTENDED_ARG"]
    # An import is three instructions: load the number of leading dots, load the names, import.
    for dots, names, last in zip(instructions, instructions[1:], instructions[2:], strict=False):
        if last.opname == "IMPORT_NAME":
            # If the import fails, the function will say so itself when it gets there.
            with contextlib.suppress(Exception):
                name = importlib.util.resolve_name("." * dots.argval + last.argval, package)
                if is_own(name):
                    yield __import__(name, fromlist=names.argval)


def _contents(value: Any) -> Iterable[Any]:
    """The parts of an object that is not a plain value, a function, a class or a module."""
    if type(value) in (list, tuple) or isinstance(value, set | frozenset):
        return value
    if type(value) in (dict, types.MappingProxyType):
        return value.items()
    if isinstance(value, types.CodeType):  # Not its line numbers, so that code may move.
        signature = value.co_varnames, value.co_argcount, value.co_flags
        return value.co_code, value.co_exceptiontable, value.co_names, value.co_consts, signature
    if isinstance(value, types.MethodType | staticmethod | classmethod):
        return value.__func__, getattr(value, "__self__", None)
    if isinstance(value, property):
        return value.fget, value.fset
    if str(type(value).__module__).startswith("numba.") and hasattr(value, "py_func"):
        return [value.py_func]  # The pickle of a compiled function holds a random id.
    wrapped = inspect.getattr_static(value, "__wrapped__", None)
    with contextlib.suppress(Exception):  # An object may refuse to be pickled in any way.
        return [wrapped, *_pickled_parts(value)]
    with contextlib.suppress(Exception):
        return [cloudpickle.dumps(value)]
    if type(value).__name__ not in _STATELESS:
        warn_user(
            f"The cache cannot see inside a {type(value).__name__} that this sweep uses. If "
            "that changes, use another cache folder."
        )
    return []


def _pickled_parts(value: Any) -> list[Any]:
    """What pickle would store of an object: see `object.__reduce__`."""
    reduce: Any = copyreg.dispatch_table.get(type(value))
    parts = reduce(value) if reduce else value.__reduce_ex__(_PICKLE_PROTOCOL)
    if isinstance(parts, str):  # The name of a global.
        return [parts]
    constructor_arguments_and_state = parts[:3]
    list_and_dict_items = parts[3:5]
    return [*constructor_arguments_and_state, *(list(items or ()) for items in list_and_dict_items)]


class _Hasher:
    """Follows a value into all that it holds, and into the user's code that it refers to.

    Attributes:
        names: Every name and string in the user's code so far. Of a module, only the attributes
            with these names count: the rest may be logs, clocks or caches.
    """

    def __init__(self, source_hash: Callable[[str], bytes], names: Iterable[str] = ()) -> None:
        self.names = set(names)
        self._source_hash = source_hash
        self._digests: dict[int, bytes] = {}  # By the id of each object.
        self._alive: list[Any] = []  # Those objects, so that no other is given the same id.
        # Functions, classes and modules wait here, as code refers to code too deeply to recurse.
        self._definitions: list[Any] = []

    def hash(self, value: Any) -> bytes:
        """Of a value, and of every definition that it leads to."""
        digests = [self._digest(value)]
        done = 0
        attributes_read: set[tuple[int, str]] = set()
        while done < len(self._definitions):
            digests.append(self._digest(self._parts_of(self._definitions[done])))
            done += 1
            if done == len(self._definitions):  # Modules' attributes may lead to further ones.
                digests += map(self._digest, self._new_attributes(attributes_read))
        return hashlib.sha256(b"".join(digests)).digest()

    def _new_attributes(self, read: set[tuple[int, str]]) -> list[tuple[str, Any]]:
        """The named attributes of the user's modules that are not in `read`, which they join."""
        found = []
        for module in self._definitions:
            if isinstance(module, types.ModuleType) and is_own(module.__name__):
                for name in sorted(self.names & vars(module).keys()):
                    if (id(module), name) not in read:
                        read.add((id(module), name))
                        found.append((name, vars(module)[name]))
        return found

    def _digest(self, value: Any) -> bytes:
        if type(value) in _ATOMS:
            # Python refuses to write a very long int in decimal.
            text = hex(value) if type(value) is int else ascii(value)
            return hashlib.sha256(text.encode()).digest()
        if type(value) in (bytes, bytearray):
            return type(value).__name__.encode() + hashlib.sha256(value).digest()
        key = id(value)
        if key in self._digests:
            return self._digests[key]
        self._alive.append(value)
        if isinstance(value, type | types.FunctionType | types.ModuleType):
            self._digests[key] = self._digest(f"definition {len(self._definitions)}")
            self._definitions.append(value)
            return self._digests[key]
        # This stands in for an object that holds itself.
        self._digests[key] = self._digest(f"cycle {len(self._digests)}")
        parts = list(map(self._digest, _contents(value)))
        if isinstance(value, set | frozenset):
            parts.sort()
        self._digests[key] = hashlib.sha256(b"".join([self._digest(type(value)), *parts])).digest()
        return self._digests[key]

    def _parts_of(self, definition: Any) -> list[Any]:
        """What makes a module, a class or a function what it is."""
        if isinstance(definition, types.ModuleType):
            return self._origin(definition.__name__)
        if isinstance(definition, type):
            return self._parts_of_class(definition)
        return self._parts_of_function(definition)

    def _origin(self, module: str) -> list[Any]:
        return [module, self._source_hash(module.partition(".")[0])]

    def _parts_of_class(self, cls: type) -> list[Any]:
        parts = [*self._origin(str(cls.__module__)), cls.__qualname__]
        # A class from a compiled extension may name no module at all.
        if isinstance(cls.__module__, str) and is_own(cls.__module__):
            members = [
                (name, member)
                for name, member in sorted(vars(cls).items())
                if not name.startswith("__") or callable(member) or isinstance(member, classmethod)
            ]
            parts += [type(cls), cls.__bases__, members]
        return parts

    def _parts_of_function(self, function: types.FunctionType) -> list[Any]:
        # A decorator may copy __module__, so a function's globals say where it is from.
        scope = function.__globals__
        module = scope.get("__name__") or "__main__"
        parts = [*self._origin(module), function.__qualname__]
        parts += [function.__code__, function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # The cell is still empty.
                parts.append(cell.cell_contents)
        if is_own(module):
            parts.append(vars(function))
            for code in _nested_code(function.__code__):
                texts = (text for text in code.co_consts if isinstance(text, str))
                self.names.update(code.co_names, texts)
                parts += [scope.get(name) for name in code.co_names]
                parts += _imported_by(code, scope.get("__package__"))
        return parts


@functools.cache
def _environment() -> list[Any]:
    """This package's own text, and the versions of the libraries that compute for it."""
    return [package_files(PACKAGE), *map(importlib.metadata.version, _NUMERICS)]


def fingerprints(function: Callable[..., Any], items: Iterable[Any]) -> list[str]:
    """One hash for each item, of it and of the function, with all the user's code behind both."""

    @functools.cache
    def source_hash(top: str) -> bytes:
        return hashlib.sha256(repr(sources(top)).encode()).digest()

    first = _Hasher(source_hash)
    shared = first.hash((_environment(), function))
    return [_Hasher(source_hash, first.names).hash((shared, item)).hex()[:32] for item in items]
