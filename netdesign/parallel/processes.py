"""Worker processes on this machine.

Loky starts each as a fresh interpreter, since a fork of a process that has used JAX hangs. Unlike
the standard library it does not run the caller's script again, so that needs no `__main__` guard.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from loky import ProcessPoolExecutor

from netdesign.parallel.workers import Answers, Job, RemoteWorkers, WorkerLost, perform

_TRIES = 3
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes(RemoteWorkers):
    """Each process is a pool by itself, so that its death costs only the task that it had."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._idle: list[ProcessPoolExecutor] = []

    def each(self, job: Job, tasks: Sequence[Any]) -> Answers:
        parcel, waiting = self._parcel(job), deque(range(len(tasks)))
        running: dict[Future, tuple[int, ProcessPoolExecutor]] = {}
        deaths: Counter[int] = Counter()
        try:
            while waiting or running:
                while waiting and len(running) < self.count:
                    pool = self._idle.pop() if self._idle else _new_process()
                    position = waiting.popleft()
                    running[_submit(pool, tasks[position], parcel)] = position, pool
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    position, pool = running.pop(future)
                    if not isinstance(future.exception(), BrokenExecutor):
                        self._idle.append(pool)
                        yield position, future.result()
                        continue
                    pool.shutdown()
                    deaths[position] += 1
                    if deaths[position] < _TRIES:
                        waiting.append(position)
                    else:
                        yield position, WorkerLost()
        finally:
            for _, pool in running.values():
                pool.shutdown(kill_workers=True)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().shutdown()


def _new_process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)


def _submit(pool: ProcessPoolExecutor, *arguments: Any) -> Future:
    try:
        return pool.submit(perform, *arguments)
    except BrokenExecutor as error:  # it died while idle
        failed: Future = Future()
        failed.set_exception(error)
        return failed


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        # Nothing is forked. Under other methods Pyomo's lock is reported as leaked after Ctrl-C.
        multiprocessing.set_start_method("fork", force=True)
        threading.Thread(target=watch, daemon=True).start()
