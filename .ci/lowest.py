"""Print the lowest version that pyproject.toml allows of each dependency, as pins for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + [
    entry for name, entries in extras.items() if name not in ("dev", "docs") for entry in entries
]:
    if not (found := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
        raise SystemExit(f"{requirement} has no lower bound in pyproject.toml. Give it one.")
    print(f"{found[1]}=={found[2]}")
