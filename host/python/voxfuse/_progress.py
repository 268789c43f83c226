"""Showing how far long work has got."""

from __future__ import annotations

import html
import sys
import time
from collections.abc import Callable
from typing import Any

from ._machine import is_in_notebook

# Work that ends sooner shows no bar.
PATIENCE_SECONDS = 0.5
BAR_WIDTH = 30

_choice: bool | Callable[[str, float], object] = True


def set_progress(choice: bool | Callable[[str, float], object]) -> None:
    """Chooses how progress is shown.

    Args:
        choice: True, the default, draws a bar in a terminal or a notebook after half a second.
            False shows nothing. A function is called with each task's name and its share done,
            up to 20 times a second; an exception from it stops the work.
    """
    global _choice
    _choice = choice


class ProgressBar:
    """The progress of one call."""

    def __init__(self) -> None:
        self.started = time.monotonic()
        self.notebook_display: Any = None
        self.line_length = 0

    def show(self, task: str, done: float) -> None:
        if callable(_choice):
            _choice(task, done)
        elif not _choice or time.monotonic() - self.started < PATIENCE_SECONDS:
            return
        elif is_in_notebook():
            self._display(f'<progress value="{done:.3f}"></progress> {html.escape(task)}')
        elif sys.stderr and sys.stderr.isatty():
            bar = ("#" * int(done * BAR_WIDTH)).ljust(BAR_WIDTH, "-")
            self._write(f"{task} {bar} {done:4.0%}")

    def clear(self) -> None:
        if self.notebook_display:
            self._display("")
        if self.line_length:
            self._write("")

    def _write(self, line: str) -> None:
        sys.stderr.write(f"\r{line.ljust(self.line_length)}\r")
        sys.stderr.flush()
        self.line_length = len(line)

    def _display(self, markup: str) -> None:
        bundle = {"text/html": markup, "text/plain": ""}
        if self.notebook_display:
            self.notebook_display.update(bundle, raw=True)
        else:
            display = sys.modules["IPython.display"].display
            self.notebook_display = display(bundle, raw=True, display_id=True)
