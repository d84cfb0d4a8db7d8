"""Progress on standard error or in a notebook, for work that turns out to be long."""

import html
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

_SHOW_AFTER = 1.5
# Seconds between two updates. A terminal's bar paces itself.
_NOTEBOOK_PAUSE, _LOG_PAUSE = 0.2, 10

_muted: ContextVar[bool] = ContextVar("muted", default=False)


@contextmanager
def muted(on: bool = True) -> Iterator[None]:
    """Show no progress inside, as when a caller already shows its own."""
    token = _muted.set(on)
    try:
        yield
    finally:
        _muted.reset(token)


class _Display(NamedTuple):
    """A function that shows how much is done, and the seconds to leave between its calls."""

    show: Callable[[int], object]
    pause: float


def _open_display(description: str, total: int, stack: ExitStack) -> _Display:
    """The display that suits a notebook, a log or a terminal. Closing `stack` clears it."""
    console = Console(stderr=True)

    def text(done: int) -> str:
        return f"{description}: {done:,} of {total:,}"

    if console.is_jupyter:  # Rich's own bar would need ipywidgets.
        from IPython.display import display

        handle = display({"text/plain": ""}, raw=True, display_id=True)
        stack.callback(handle.update, {"text/plain": ""}, raw=True)

        def show(done: int) -> None:
            bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(text(done))}'
            handle.update({"text/html": bar, "text/plain": text(done)}, raw=True)

        return _Display(show, _NOTEBOOK_PAUSE)
    if not console.is_terminal:
        return _Display(lambda done: console.out(text(done), highlight=False), _LOG_PAUSE)
    bar = stack.enter_context(Progress(console=console, transient=True, redirect_stdout=False))
    task = bar.add_task(escape(description), total=total)
    return _Display(lambda done: bar.update(task, completed=done), pause=0)


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of units just finished.

    A terminal or notebook gets a bar, and a log a line now and then. QRC_PROGRESS=0 turns all off.
    """
    if _muted.get() or os.environ.get("QRC_PROGRESS") == "0":
        yield lambda count: None
        return
    due = time.monotonic() + _SHOW_AFTER
    done = 0
    display: _Display | None = None

    def advance(count: int) -> None:
        nonlocal due, done, display
        done += count
        if done < total and time.monotonic() >= due:
            if display is None:
                display = _open_display(description, total, stack)
            display.show(done)
            due = time.monotonic() + display.pause

    with ExitStack() as stack, muted():
        yield advance
