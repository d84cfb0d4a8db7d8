"""The public names, arguments, members, commands and flags of the package that is imported."""

import dataclasses
import inspect

import typer

import qrc_qiskit as qrc
from qrc_qiskit.cli.app import app

MODULES = {"": qrc, "algebra.": qrc.algebra, "analysis.": qrc.analysis, "learning.": qrc.learning}


def public_objects():
    found = {p + name: getattr(m, name) for p, m in MODULES.items() for name in m.__all__}
    return {name: thing for name, thing in found.items() if not inspect.ismodule(thing)}


def arguments(function):
    """Those that may be given by position, in order, and then those that may not."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return [[], []]
    public = [p for p in listed if p.name != "self" and p.name[0] != "_"]
    named = [p for p in public if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    return [[p.name for p in named if (p.kind == p.KEYWORD_ONLY) == only] for only in (False, True)]


def members(kind):
    """The public members that this package gives a class."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("qrc_qiskit")]
    names = {name for base in own for name in vars(base)}
    names |= {f.name for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return sorted(name for name in names if name[0] != "_" and not name.endswith("_request"))


def interface():
    found = {}
    for name, thing in public_objects().items():
        found[name] = arguments(thing)
        for member in members(thing) if inspect.isclass(thing) else ():
            found[f"{name}.{member}"] = arguments(getattr(thing, member, None))
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for one in command.params for flag in one.opts + one.secondary_opts]
        found[f"qrc {name}"] = [
            [f for f in flags if f[0] != "-"],
            [f for f in flags if f[0] == "-"],
        ]
    return found
