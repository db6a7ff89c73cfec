"""The progress bar, on a terminal and in a notebook."""

from __future__ import annotations

import contextlib
import html
import sys
import time
from collections.abc import Callable, Iterator

Progress = Callable[[float], object]
"""Takes the fraction that is done."""

BAR_AFTER = 0.5
"""Seconds. Quicker work shows no bar, and does not pay for importing one."""
_REDRAW = 0.1
"""Seconds. The working thread redraws, so a debugger's prompt is left alone."""


@contextlib.contextmanager
def progress_bar(text: str) -> Iterator[Callable[[float], None]]:
    """Yield a function of the fraction done. Slow work shows a bar, which goes when it ends."""
    new_bar = _notebook_bar if _in_notebook() else _terminal_bar if sys.stderr.isatty() else None
    due = time.monotonic() + BAR_AFTER
    draw: Progress | None = None
    with contextlib.ExitStack() as stack:

        def update(fraction: float) -> None:
            nonlocal draw, due
            if new_bar and time.monotonic() >= due:
                draw = draw or stack.enter_context(new_bar(text))
                draw(fraction)
                due = time.monotonic() + _REDRAW

        yield update


def notebook_progress(
    progress: Progress | None, text: str
) -> contextlib.AbstractContextManager[Progress | None]:
    """The caller's own `progress`; without one, a bar in a notebook and nothing elsewhere."""
    if progress is None and _in_notebook():
        return progress_bar(text)
    return contextlib.nullcontext(progress)


def _in_notebook() -> bool:
    kernel = sys.modules.get("ipykernel.zmqshell")
    return kernel is not None and kernel.ZMQInteractiveShell.initialized()


@contextlib.contextmanager
def _notebook_bar(text: str) -> Iterator[Progress]:
    from IPython.display import DisplayHandle

    def content(fraction: float) -> dict[str, str]:
        bar = f'{html.escape(text)} <progress value="{fraction:.3f}"></progress> {fraction:.0%}'
        return {"text/html": bar, "text/plain": f"{text} {fraction:.0%}"}

    handle = DisplayHandle()
    handle.display(content(0), raw=True)
    try:
        yield lambda fraction: handle.update(content(fraction), raw=True)
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)


@contextlib.contextmanager
def _terminal_bar(text: str) -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
        transient=True,
    ) as bar:
        task = bar.add_task(text, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction, refresh=True)
