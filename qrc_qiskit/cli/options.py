"""Options that most commands share, and how a group of them reaches Typer."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..support.sweeps import SweepOptions


def option(text: str, *names: str, **settings: Any) -> Any:
    """An option with its help."""
    return typer.Option(*names, help=text, **settings)


Json = Annotated[bool, option("Print one JSON document.", "--json")]
Seed = Annotated[int, option("Seeds all randomness.")]
Decoupling = Annotated[bool, option("Echo idle time on the device.", "--dynamical-decoupling")]


def expand(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of the command itself."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        k: p.annotation for k, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    flat = [p for name, p in own.items() if name not in groups]
    flat += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
        command(**values)

    wrapper.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in flat}
    return wrapper


@dataclass
class Parallel:
    """Where a sweep runs."""

    jobs: Annotated[int | None, option("Local processes. Default: one for each core.")] = None
    scheduler: Annotated[
        str | None, option("The address of a Dask scheduler.", metavar="ADDRESS")
    ] = None

    def options(self) -> "SweepOptions":
        """The keywords of a sweep."""
        return {"jobs": self.jobs, "scheduler": self.scheduler}
