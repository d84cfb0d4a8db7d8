"""The command's entry point."""

import functools
import os
import sys
import warnings
from typing import Annotated

import typer

from .. import __version__
from ..support.errors import QRCError, QRCWarning
from . import (
    analyze,
    benchmark,
    circuit,
    compare,
    design,
    features,
    forecast,
    hardware,
    inspect,
    models,
    reproduce,
    tune,
)
from .options import expand
from .terminal import note

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    benchmark.benchmark,
    compare.compare,
    forecast.forecast,
    inspect.inspect,
    models.fit,
    models.predict,
    features.features,
    analyze.analyze,
    design.design,
    tune.tune,
    circuit.circuit,
    reproduce.reproduce,
    hardware.submit,
    hardware.status,
    hardware.collect,
    hardware.check,
    hardware.cancel,
):
    app.command()(expand(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Quantum reservoir computing on Qiskit, after arXiv:2607.29219."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Errors that the user can mend come as one message, with exit status 1."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A terminal may lack some of the letters printed.
            stream.reconfigure(errors="replace")
    warn_once = functools.cache(note)  # A command may fit several models to the same data.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", QRCWarning)
            warnings.showwarning = lambda message, *_, **__: warn_once(f"Warning: {message}")
            app(arguments, prog_name="qrc")
    except (ValueError, OSError, MemoryError) as error:
        if os.environ.get("QRC_DEBUG"):
            raise
        if isinstance(error, OSError) and error.filename:
            note(f"Error: cannot use {error.filename}: {error.strerror}.")
        else:
            note(f"Error: {error if isinstance(error, QRCError) else repr(error)}")
        sys.exit(1)
