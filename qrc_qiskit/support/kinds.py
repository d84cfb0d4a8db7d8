"""The registry by which reservoirs, measurements and engines describe and restore themselves."""

import copy
import dataclasses
import importlib
import json
import sys
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from .errors import QRCError
from .storage import to_json

Record = dict[str, Any]
_PACKAGE = "qrc_qiskit."


def overrides(kind: type, base: type, names: Iterable[str]) -> list[str]:
    """Those of `names` that `kind` defines otherwise than its ancestor `base` does."""
    added = [vars(one) for one in kind.__mro__ if one not in base.__mro__]
    return [name for name in names if any(name in members for members in added)]


def is_built_in(kind: type) -> bool:
    """Whether this package defines a class."""
    defined = getattr(sys.modules.get(kind.__module__), kind.__qualname__, None)
    return defined is kind and kind.__module__.startswith(_PACKAGE)


def built_in_base(kind: type) -> type:
    """The nearest ancestor that this package defines, or the class itself."""
    return next(filter(is_built_in, kind.__mro__))


def _differ(first: Any, second: Any) -> bool:
    """Whether two values are known to differ. Objects that compare by identity are not."""
    if isinstance(first, dict) and isinstance(second, dict):
        return _differ(list(first.items()), list(second.items()))
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) != len(second) or any(map(_differ, first, second))
    if isinstance(first, np.ndarray):
        return not np.array_equal(first, second, equal_nan=first.dtype.kind in "fc")
    if type(first).__eq__ is object.__eq__:
        return False
    verdict = first != second  # Some libraries give an array or an expression.
    return isinstance(verdict, bool | np.bool_) and bool(verdict)


class Kind:
    """The base of a family whose members are registered by name: `class Mine(Base, kind="mine")`.

    A file holds only such names and plain data, so loading one imports and runs nothing that it
    names.
    """

    hooks: ClassVar[tuple[str, ...]] = ()
    """The members through which a subclass changes what the object is."""

    _family: ClassVar[type["Kind"]]  # Reservoir, Measurement or Engine.
    _modules: ClassVar[tuple[str, ...]]  # Those that define the family's built-in kinds.
    _members: ClassVar[dict[str, Any]]  # The family's classes, by kind.
    _kind: ClassVar[str | None] = None

    def __init_subclass__(cls, kind: str | None = None, modules: tuple[str, ...] = ()) -> None:
        super().__init_subclass__()
        if Kind in cls.__bases__:
            cls._family, cls._modules, cls._members = cls, modules, {}
        if kind is None:
            return
        taken = None if cls.__module__.startswith(_PACKAGE) else cls._find(kind)
        # The same class may be defined again, as in a notebook.
        if taken and (taken.__module__, taken.__qualname__) != (cls.__module__, cls.__qualname__):
            raise QRCError(f"The kind {kind!r} is taken by {taken.__name__}. Choose another name.")
        cls._kind, cls._members[kind] = kind, cls

    @classmethod
    def _find(cls, kind: str) -> Any:
        # The package's own kinds load on demand, as some of them are slow to import.
        for module in cls._modules:
            if kind not in cls._members:
                importlib.import_module(f"..{module}", cls._family.__module__)
        return cls._members.get(kind)

    @classmethod
    def named(cls, kind: str) -> type[Self]:
        """The class that is registered under a name."""
        found = cls._find(kind) if isinstance(kind, str) else None
        if found is None:
            raise QRCError(
                f"Unknown {cls._family.__name__.lower()} {kind!r}. Choose from: "
                f"{', '.join(sorted(cls._members))}. For a kind of your own, import the module "
                "that defines it first."
            )
        return found

    @classmethod
    def _owner(cls) -> type | None:
        """The nearest class that has a `kind`: this one or an ancestor."""
        return next((one for one in cls.__mro__ if vars(one).get("_kind")), None)

    def to_fields(self) -> Record:
        """Plain data for `from_fields`. By default a dataclass's fields, or public attributes."""
        owner = self._owner() or type(self)
        if not dataclasses.is_dataclass(owner):
            return {name: value for name, value in vars(self).items() if name[0] != "_"}
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(owner)}

    @classmethod
    def from_fields(cls, fields: Record) -> Self:
        """The inverse of `to_fields`. By default the fields are the constructor's keywords."""
        return cls(**fields)

    @property
    def own_hooks(self) -> list[str]:
        """The hooks that a user's subclass defines."""
        return overrides(type(self), built_in_base(type(self)), self.hooks)

    @property
    def is_registered(self) -> bool:
        """Whether a registered kind describes all that this object does."""
        kind = type(self)
        owner = self._owner()
        if owner is None or owner is kind or is_built_in(kind):
            return owner is not None
        # This is a user's subclass with no kind. Under a built-in kind, only hooks change what it
        # does. Under a user's kind, any method might.
        return is_built_in(owner) and not overrides(kind, owner, self.hooks)

    def record(self) -> Record:
        """Everything that defines this object, ready for JSON."""
        record = self.unchecked_record()
        name = type(self).__name__
        if not is_built_in(type(self)) and self._owner() is type(self):
            fields = {key: value for key, value in record.items() if key != "kind"}
            try:
                first, second = (vars(self.from_fields(copy.deepcopy(fields))) for _ in range(2))
            except Exception as error:  # A user's constructor may fail in any way.
                raise QRCError(
                    f"A {name} cannot be stored, as its fields do not restore it ({error}). Give "
                    "it `to_fields` and `from_fields`."
                ) from error
            if _differ(first, second):
                raise QRCError(
                    f"A {name} cannot be stored, as the same fields give another one each time. "
                    "Make what it draws, or its seed, a field."
                )
        return record

    def unchecked_record(self) -> Record:
        """`record`, without trying whether it restores this object."""
        name = type(self).__name__
        if not self.is_registered:
            raise QRCError(
                f"A {name} cannot be stored, as it is of no registered kind. Define it as "
                f'`class {name}({self._family.__name__}, kind="{name.lower()}")`.'
            )
        fields = self.to_fields()
        try:
            return {**json.loads(to_json(fields)), "kind": self._kind}
        except (TypeError, ValueError) as error:
            raise QRCError(
                f"A {name} cannot be stored: {error}. Give it `to_fields` and `from_fields`."
            ) from error

    @classmethod
    def restore(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `record`."""
        fields = dict(record)
        return cls.named(fields.pop("kind")).from_fields(fields)
