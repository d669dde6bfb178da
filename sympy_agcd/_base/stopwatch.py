"""Where a call's processor time goes, so that `compare` can charge each method for its own."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Stopwatch:
    """Each moment is charged to the innermost account that is open, or else to "other"."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._account, self._since = "other", time.process_time()

    def switch(self, account: str) -> str:
        """Returns the account that was open."""
        now, before = time.process_time(), self._account
        self.seconds[before] += now - self._since
        self._account, self._since = account, now
        return before


_running: ContextVar[Stopwatch | None] = ContextVar("stopwatch", default=None)


@contextmanager
def stopwatch() -> Iterator[Stopwatch]:
    watch = Stopwatch()
    token = _running.set(watch)
    try:
        yield watch
    finally:
        watch.switch("other")
        _running.reset(token)


@contextmanager
def charged_to(account: str) -> Iterator[None]:
    """A `with` block or a decorator, which does nothing unless a stopwatch runs."""
    watch = _running.get()
    before = watch.switch(account) if watch else ""
    try:
        yield
    finally:
        if watch:
            watch.switch(before)
