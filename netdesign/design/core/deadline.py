"""The deadline of a search: its time limit, which Ctrl-C brings forward."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Self

from netdesign import values

TIME_LIMIT = 20.0

_BETWEEN_REPORTS = 0.1  # seconds
_STARTS_SHARE = 4  # a start gets a quarter of the time at most


class Deadline:
    """Searches look at `expired` between steps, and so always stop with their best answer.

    Inside a `with` block, the first Ctrl-C ends the search, and a second one raises as usual.
    `progress` is told how far the search is: the part of its time or of its work, if that is more.
    """

    def __init__(
        self, time_limit: float | str | None, progress: Callable[[float], None] | None = None
    ) -> None:
        limit = math.inf
        if time_limit not in (None, math.inf, "inf"):
            limit = values.argument("time_limit", time_limit, values.amount)
        self._start = self._reported = time.monotonic()
        self._end = self._last_end = self._start + limit
        self._progress, self._done = progress, 0.0
        self.interrupted = False
        self.hurried = False  # whether a block that was `brought_forward` has used all its time
        self.on_interrupt: Callable[[], None] | None = None

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(self._end - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        self.report(0.0)
        return self.left == 0

    @property
    def stopped_by(self) -> str | None:
        return "interrupt" if self.interrupted else "time limit" if self.expired else None

    def report(self, done: float) -> None:
        """Say that this part of the work is done. What `progress` is told never falls."""
        self._done = max(self._done, done)
        if self._progress and (now := time.monotonic()) > self._reported + _BETWEEN_REPORTS:
            spent = (now - self._start) / max(self._last_end - self._start, _BETWEEN_REPORTS)
            self._reported, self._done = now, min(max(self._done, spent), 1.0)
            self._progress(self._done)

    def for_a_start(self) -> "Deadline":
        """An earlier deadline, for a formula's search whose design a simulation will go on from."""
        earlier = Deadline(min(TIME_LIMIT, self.left / _STARTS_SHARE))
        self.on_interrupt = partial(setattr, earlier, "interrupted", True)
        return earlier

    def allow(self, seconds: float) -> None:
        """Move the deadline to this long from now."""
        self._end = self._last_end = time.monotonic() + seconds

    @contextmanager
    def brought_forward(
        self, share: float, most: float = math.inf, hurrying: bool = True
    ) -> Iterator[None]:
        """Within the block there is only this share of the time left, and `most` seconds.

        If it is `hurrying`, using all of that time counts as having been `hurried`.
        """
        end = self._end
        self._end = min(end, time.monotonic() + min(share * self.left, most))
        try:
            yield
        finally:
            self.hurried |= hurrying and self.expired
            self._end = end

    def __enter__(self) -> Self:
        self._catching = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._catching:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._catching:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._progress and failure is None:
            self._progress(1.0)

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
        if self.on_interrupt:
            self.on_interrupt()
