"""A decision whose batches of designs are shared among workers."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from netdesign.blocking.precision import float64
from netdesign.design.problem import Decision, Problem
from netdesign.network.arrays import Floats, Ints
from netdesign.parallel.executor import workers_of
from netdesign.parallel.workers import Workers, packed, unpacked

_WORTH_SENDING = 5e5  # designs x the work of one
_SMALLEST = 8  # designs


@contextmanager
def sharing(problem: Problem, executor: Any) -> Iterator[None]:
    """Within the block, the problem's designs are evaluated by the executor."""
    decision: Any = problem.decision
    with workers_of(executor) as workers:
        if not workers.local and hasattr(decision, "evaluator"):  # else it is a plain formula
            problem.decision = _Shared(decision, workers)
        try:
            yield
        finally:
            problem.decision = decision


class _Shared:
    """Rounding can depend on which designs the evaluator solves together. So a piece is a power of
    two, and no smaller than the evaluator's own batches, which therefore stay as they are.
    """

    def __init__(self, decision: Any, workers: Workers) -> None:
        self._decision, self._workers, self._job = decision, workers, _Blocking(decision)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._decision, name)

    def blocking(self, designs: Ints) -> Floats:
        least = max(_WORTH_SENDING / self._decision.evaluator.work, _SMALLEST)
        size = 1 << int(least - 1).bit_length()
        if size >= len(designs):
            return self._decision.blocking(designs)
        pieces = np.split(designs, range(size, len(designs), size))
        return np.vstack(self._workers.map(self._job, pieces))


class _Blocking:
    """A decision holds JAX arrays, which keep their digits only if unpacked under float64."""

    def __init__(self, decision: Decision) -> None:
        self._packed = packed(decision)

    @cached_property
    def _decision(self) -> Decision:
        with float64():
            return unpacked(self._packed)

    def __call__(self, designs: Ints) -> Floats:
        return self._decision.blocking(designs)
