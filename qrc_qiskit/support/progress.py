"""Progress on standard error, for work that turns out to be long."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

_SHOW_AFTER = 1.5
_LOG_EVERY = 10.0
_muted: ContextVar[bool] = ContextVar("muted", default=False)


@contextmanager
def muted(on: bool = True) -> Iterator[None]:
    """Show no progress inside: someone further out does."""
    token = _muted.set(on)
    try:
        yield
    finally:
        _muted.reset(token)


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of units just finished.

    A terminal gets a bar, and a log a line now and then. QRC_PROGRESS=0 turns both off.
    """
    if _muted.get() or os.environ.get("QRC_PROGRESS") == "0":
        yield lambda count: None
        return
    due, done = time.monotonic() + _SHOW_AFTER, 0
    bar: Progress | None = None

    def advance(count: int) -> None:
        nonlocal due, done, bar
        done += count
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)
        elif done < total and time.monotonic() >= due:
            console = Console(stderr=True)
            if console.is_terminal or console.is_jupyter:
                bar = Progress(console=console, transient=True, redirect_stdout=False)
                bar.add_task(escape(description), total=total, completed=done)
                bar.start()
            else:
                console.out(f"{description}: {done:,} of {total:,}", highlight=False)
                due = time.monotonic() + _LOG_EVERY

    try:
        with muted():
            yield advance
    finally:
        if bar is not None:
            bar.stop()
