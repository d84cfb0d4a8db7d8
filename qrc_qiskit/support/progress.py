"""Progress on standard error or in a notebook, for work that turns out to be long."""

import html
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

_SHOW_AFTER = 1.5
_muted: ContextVar[bool] = ContextVar("muted", default=False)
Show = Callable[[int], object]


@contextmanager
def muted(on: bool = True) -> Iterator[None]:
    """Show no progress inside: someone further out does."""
    token = _muted.set(on)
    try:
        yield
    finally:
        _muted.reset(token)


def _display(description: str, total: int, stack: ExitStack) -> tuple[Show, float]:
    """A function that shows how much is done, and the seconds to leave between its calls."""
    console = Console(stderr=True)
    if console.is_jupyter:  # Rich's own bar would need ipywidgets.
        from IPython.display import display

        handle = display({"text/plain": ""}, raw=True, display_id=True)
        stack.callback(handle.update, {"text/plain": ""}, raw=True)

        def show(done: int) -> None:
            text = f"{description}: {done:,} of {total:,}"
            bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(text)}'
            handle.update({"text/html": bar, "text/plain": text}, raw=True)

        return show, 0.2
    if not console.is_terminal:
        return lambda done: console.out(
            f"{description}: {done:,} of {total:,}", highlight=False
        ), 10
    bar = stack.enter_context(Progress(console=console, transient=True, redirect_stdout=False))
    task = bar.add_task(escape(description), total=total)
    return lambda done: bar.update(task, completed=done), 0


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of units just finished.

    A terminal or notebook gets a bar, and a log a line now and then. QRC_PROGRESS=0 turns all off.
    """
    if _muted.get() or os.environ.get("QRC_PROGRESS") == "0":
        yield lambda count: None
        return
    due, done = time.monotonic() + _SHOW_AFTER, 0
    shown: tuple[Show, float] | None = None

    def advance(count: int) -> None:
        nonlocal due, done, shown
        done += count
        if done < total and time.monotonic() >= due:
            show, pause = shown = shown or _display(description, total, stack)
            show(done)
            due = time.monotonic() + pause

    with ExitStack() as stack, muted():
        yield advance
