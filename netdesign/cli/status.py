"""The line that says what a command is doing, how far it is, and what Ctrl-C would do.

A terminal gets one line that is rewritten. A log gets a new line now and then. Both are written by
a thread, so that the clock runs while a solver or the compiler is busy.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from netdesign.errors import Enough

_TICK = 0.25  # seconds between changes on a terminal
_FIRST_IN_LOG, _BETWEEN_IN_LOG = 15.0, 30.0  # seconds
_CLEAR = "\r\x1b[K"


class _Line:
    def __init__(self, doing: str, on_ctrl_c: str | None, stream: TextIO) -> None:
        self.done: float | None = None
        self.interrupted = False
        self._doing, self.on_ctrl_c, self._stream = doing, on_ctrl_c, stream
        self._terminal, self._start = stream.isatty(), time.monotonic()
        self.writing, self.ended = threading.Lock(), threading.Event()

    def text(self, seconds: float) -> str:
        done = "" if self.done is None else f"{self.done:.0%}, "
        hint = f". Ctrl-C {self.on_ctrl_c}." if self.on_ctrl_c else ""
        return f"{self._doing}... {done}{seconds:.0f} s{hint}"

    def keep_showing(self) -> None:
        pause = _TICK if self._terminal else _FIRST_IN_LOG
        while not self.ended.wait(pause):
            line = self.text(time.monotonic() - self._start)
            with self.writing:
                self._write(_CLEAR + line if self._terminal else line + "\n")
            pause = _TICK if self._terminal else _BETWEEN_IN_LOG

    def clear(self) -> None:
        if self._terminal:
            self._write(_CLEAR)

    def _write(self, text: str) -> None:
        with suppress(OSError):  # such as a pipe whose reader has gone
            print(text, end="", file=self._stream, flush=True)


_shown: _Line | None = None


@contextmanager
def showing(doing: str, on_ctrl_c: str | None = None) -> Iterator[None]:
    """Keep the line up to date within the block, and take it away afterwards."""
    global _shown
    try:
        # A copy, because Pyomo takes over the stream itself while HiGHS runs.
        stream = os.fdopen(os.dup(sys.stderr.fileno()), "w")
    except (AttributeError, OSError):  # it is no file, as in a notebook
        yield
        return
    _shown = line = _Line(doing, on_ctrl_c, stream)
    thread = threading.Thread(target=line.keep_showing, daemon=True)
    thread.start()
    try:
        yield
    finally:
        _shown = None
        line.ended.set()
        thread.join()
        line.clear()
        with suppress(OSError):
            stream.close()


def progress(done: float) -> None:
    """The `progress` that commands give to the library."""
    if _shown:
        _shown.done = done
        if _shown.interrupted:
            raise Enough


@contextmanager
def ending_early(executor: object = None, at_once: bool = False) -> Iterator[None]:
    """Within the block, the first Ctrl-C makes `progress` raise `Enough`.

    A run that reports seldom, and can be left at any point, gets it `at_once` instead. So does one
    with an `executor`, which spends its time waiting for workers.
    """
    line, usual = _shown, signal.default_int_handler
    main = threading.current_thread() is threading.main_thread()
    if not (line and main and signal.getsignal(signal.SIGINT) is usual):
        yield
        return

    def interrupt(*_: object) -> None:
        line.interrupted = True
        signal.signal(signal.SIGINT, usual)
        if at_once or executor is not None:
            raise Enough

    line.on_ctrl_c = "stops, and keeps the result so far"
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


def say(message: str) -> None:
    """Print a message to standard error, on a line of its own."""
    if (line := _shown) is None:
        print(message, file=sys.stderr)
        return
    with line.writing:
        line.clear()
        print(message, file=sys.stderr, flush=True)
