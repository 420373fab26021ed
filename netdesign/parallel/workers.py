"""What every kind of executor does, and how a task travels.

A job is a function of one task. It is pickled, so it must hold NumPy arrays and never JAX's, which
would arrive as float32. A worker keeps the jobs that it has lately seen, with whatever they have
cached.
"""

import pickle
import secrets
import zlib
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import cache, lru_cache
from importlib.metadata import version
from itertools import takewhile
from typing import Any, NamedTuple, TypeVar

import cloudpickle

from netdesign.caching import keep_compiled_code
from netdesign.errors import ConvergenceError, Enough, ModelError

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Job = Callable[[Any], Any]
Answers = Generator[tuple[int, Any], None, None]

_VERSION = version("netdesign")
_THIS_PROCESS = secrets.token_hex(8)


class WorkerLost(ConvergenceError):
    """Every worker that tried a task died."""

    def __init__(self) -> None:
        super().__init__(
            "A worker died each time that this was tried, perhaps for lack of memory. Use fewer "
            "workers on each machine, or give them more memory."
        )


class Workers:
    """Runs tasks one after another in this process. Subclasses run them elsewhere."""

    local = True  # whether in this process
    count = 1  # how many tasks can run at once

    def each(self, job: Job, tasks: Sequence[Any]) -> Answers:
        """Each task's position and answer, once, as it ends. A task that keeps killing its worker
        has a `WorkerLost` for an answer. What a job raises is raised here.
        """
        for position, task in enumerate(tasks):
            yield position, job(task)

    def map(
        self,
        job: Callable[[Task], Answer],
        tasks: Sequence[Task],
        progress: Callable[[float], None] | None = None,
    ) -> list[Answer]:
        """All the answers, in the order of the tasks."""
        if len(answers := self.map_so_far(job, tasks, progress)) < len(tasks):
            raise Enough
        return answers

    def map_so_far(
        self,
        job: Callable[[Task], Answer],
        tasks: Sequence[Task],
        progress: Callable[[float], None] | None = None,
    ) -> list[Answer]:
        """The same; but after `Enough`, the answers of the first tasks, if there are any."""
        answers: dict[int, Answer] = {}
        try:
            with closing(self.each(job, tasks)) as ended:
                for position, answer in ended:
                    if isinstance(answer, WorkerLost):
                        raise ConvergenceError(*answer.args)
                    answers[position] = answer
                    if progress:
                        progress(len(answers) / len(tasks))
        except Enough:
            if 0 not in answers:
                raise
        return [
            answers[position] for position in takewhile(answers.__contains__, range(len(tasks)))
        ]

    def close(self) -> None:
        """Stop whatever was started."""


class Parcel(NamedTuple):
    """A job on its way to a worker."""

    content: bytes
    version: str
    sender: str


class RemoteWorkers(Workers):
    local = False
    _packed: tuple[Job, Parcel] | None = None

    def _parcel(self, job: Job) -> Parcel:
        """A search sends one job many times, so the last is kept."""
        if self._packed is None or self._packed[0] is not job:
            self._packed = job, Parcel(packed(job), _VERSION, _THIS_PROCESS)
        return self._packed[1]


def packed(content: Any) -> bytes:
    return zlib.compress(cloudpickle.dumps(content), 1)


def unpacked(content: bytes) -> Any:
    return pickle.loads(zlib.decompress(content))


def perform(task: Any, parcel: Parcel) -> Any:
    """What a worker runs."""
    return _opened(parcel)(task)


@lru_cache(maxsize=2)
def _opened(parcel: Parcel) -> Job:
    if parcel.version != _VERSION:
        raise ModelError(
            f"A worker has netdesign {_VERSION}, and this is {parcel.version}. "
            "Install the same version on every machine."
        )
    if parcel.sender != _THIS_PROCESS:  # a Dask worker can be a thread of the caller's
        _settle_in()
    return unpacked(parcel.content)


_settle_in = cache(keep_compiled_code)
