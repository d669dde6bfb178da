"""One self-overwriting status line, which terminals and notebooks both understand."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .budget import spend

_SECONDS_BETWEEN_UPDATES = 0.1


class _StatusLine:
    def __init__(self) -> None:
        self.started = time.monotonic()
        self.updated = float("-inf")
        self.width = 0
        self.stage = "starting"

    def show(self, text: str) -> None:
        self.updated = time.monotonic()
        line = f"sympy_agcd [{self.updated - self.started:.1f} s] {text}"
        self.width = max(self.width, len(line))
        print("\r" + line.ljust(self.width), end="", file=sys.stderr, flush=True)


_line: ContextVar[_StatusLine | None] = ContextVar("progress", default=None)


@contextmanager
def showing_progress(enabled: bool) -> Iterator[None]:
    if not enabled:
        yield
        return
    line = _StatusLine()
    token = _line.set(line)
    ending = "failed"
    try:
        line.show(line.stage)
        yield
        ending = "done"
    except KeyboardInterrupt:
        ending = "interrupted"
        raise
    finally:
        _line.reset(token)
        line.show(ending)
        print(file=sys.stderr, flush=True)


def report_stage(stage: str) -> None:
    if line := _line.get():
        line.stage = stage
        report_step(0)


def report_step(step: int) -> None:
    """Every iteration passes here, so it is also where a budget is charged."""
    spend()
    line = _line.get()
    if line and time.monotonic() - line.updated > _SECONDS_BETWEEN_UPDATES:
        line.show(f"{line.stage}, step {step}" if step else line.stage)
