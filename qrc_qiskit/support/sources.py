"""Which modules are the user's own, and the files that they are made from."""

import ast
import contextlib
import importlib.util
import sys
import sysconfig
from pathlib import Path

PACKAGE = __name__.partition(".")[0]
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def _locations(top: str) -> list[Path]:
    """The file of a top-level module, or the folders of a package. Nothing is imported."""
    if top in sys.modules:
        found = getattr(sys.modules[top], "__dict__", {})
        folders, file = found.get("__path__"), found.get("__file__")
    elif top and (spec := importlib.util.find_spec(top)):
        folders = spec.submodule_search_locations
        file = spec.has_location and spec.origin
    else:
        return []
    return [Path(place) for place in folders or [file] if place]


def _installed(place: Path) -> bool:
    folders = {"site-packages", "dist-packages"}
    return place.is_relative_to(_STANDARD_LIBRARY) or not folders.isdisjoint(place.parts)


def is_own(module: str) -> bool:
    """Whether a module is the user's, and not Python's, an installed library's or ours."""
    top = module.partition(".")[0]
    if top in ("__main__", PACKAGE):
        return top == "__main__"
    places = _locations(top)
    if not places:  # It is built into Python, or was made in memory.
        return top not in sys.stdlib_module_names
    return not any(map(_installed, places))


def _imports(source: bytes) -> set[str]:
    """The top-level modules that a file imports."""
    names = set()
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


def _edited(path: Path) -> int:
    """When a file was last saved, or 0 if it is gone."""
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return 0


def package_files(top: str) -> list[bytes]:
    """The text of every file of a top-level module or package."""
    files = []
    for place in _locations(top):
        files += sorted(place.rglob("*.py")) if place.is_dir() else [place]
    return [file.read_bytes() for file in files if file.is_file()]


def sources(top: str) -> dict[str, list[bytes] | list[int]]:
    """What a top-level module is made from, with all that the user's part of it imports.

    The user's files count by their text, and a library by when it was installed. The running
    script is left out, so that editing its plots does not start its sweep again.
    """
    found: dict[str, list[bytes] | list[int]] = {}
    pending = {top}
    while pending:
        name = pending.pop()
        if name in found or name in ("__main__", PACKAGE):
            continue
        if is_own(name):
            found[name] = texts = package_files(name)
            pending.update(*map(_imports, texts))
        else:
            starts = (p / "__init__.py" if p.is_dir() else p for p in _locations(name))
            found[name] = list(map(_edited, starts))
    return dict(sorted(found.items()))


def last_edit() -> int:
    """When a loaded module of the user's was last saved."""
    modules = dict(sys.modules)
    own = set(filter(is_own, {name.partition(".")[0] for name in modules} - {"__main__"}))
    files = (
        getattr(module, "__dict__", {}).get("__file__")
        for name, module in modules.items()
        if name.partition(".")[0] in own
    )
    return max((_edited(Path(file)) for file in files if file), default=0)
