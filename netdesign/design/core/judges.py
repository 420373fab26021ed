"""Judges, which give the blocking of designs: by a method of the table, here or on workers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.methods import Method
from netdesign.blocking.scenario_evaluator import ScenarioEvaluator
from netdesign.design.core.decision import Decision
from netdesign.errors import ConvergenceError
from netdesign.network.network import Network
from netdesign.parallel.workers import Workers

_WORTH_SENDING = 5e5  # designs x the work of one: less is quicker to do than to send
_SMALLEST_PIECE = 8  # designs, which is the evaluator's smallest batch


class Judgement(NamedTuple):
    """What a judge says of N designs. The demands and routes of its scenarios are end to end."""

    blocking: Floats  # (N, D); NaN where there is no answer
    carried: Floats | None = None  # (N, R) mean calls in progress on each route, if asked for
    # A judge that samples may estimate an objective better than its formula in the blocking does.
    estimates: Mapping[str, Floats] = {}  # (N,) by objective
    half_widths: Mapping[str, Floats] = {}  # (N,) of the estimates' 95% intervals
    record: Any = None  # whatever else it saw


class Judge(ABC):
    """Gives the blocking of designs in each of `scenarios`, which are versions of one network."""

    method: Method
    scenarios: Sequence[Network]
    work: float  # of judging one design, in the unit of `Kernel.work`

    @abstractmethod
    def __call__(self, designs: Ints) -> Judgement:
        """Judge designs (N, V)."""


class MethodJudge(Judge):
    """Judges by the method of a given name, in JAX batches.

    A `thrifty` judge of several scenarios compiles less. But its rounding then depends on what it
    was asked before, so it is not for workers.
    """

    def __init__(
        self,
        decision: Decision,
        method: str,
        scenarios: Sequence[Network] = (),
        with_carried: bool = False,
        thrifty: bool = False,
    ) -> None:
        self._thrifty = thrifty
        self._decision, self._asked, self._with_carried = decision, method, with_carried
        self.scenarios = scenarios or [decision.base]
        self.method = self.evaluators[0].method
        self.work = sum(evaluator.work for evaluator in self.evaluators)

    @cached_property
    def _batch(self) -> tuple[ScenarioEvaluator, Ints]:
        """It may be another judge's, so this also has the position in it of each scenario."""
        networks = [self._decision.laid_out(scenario) for scenario in self.scenarios]
        batch = ScenarioEvaluator(networks, self._asked, self._decision.variation)
        return batch, np.arange(len(networks))

    @property
    def evaluators(self) -> list[Evaluator]:
        """One for each scenario. What "auto" comes to in the first holds for the others."""
        batch, positions = self._batch
        return [batch.evaluators[position] for position in positions]

    def __getstate__(self) -> dict[str, Any]:
        """A worker makes its own evaluators, since JAX's arrays would reach it as float32."""
        return {key: value for key, value in vars(self).items() if key != "_batch"}

    def among(self, chosen: Sequence[int]) -> "MethodJudge":
        """The judge of only some scenarios, by position. Nothing is laid out or compiled again."""
        judge, (batch, positions) = copy(self), self._batch
        judge.scenarios = [self.scenarios[k] for k in chosen]
        judge._batch, judge._asked = (batch, positions[list(chosen)]), self.method.name
        judge.work = sum(evaluator.work for evaluator in judge.evaluators)
        return judge

    def paired(self, designs: Ints, scenarios: Ints) -> Floats:
        """Blocking (N, D) of each design (N, V) in its own scenario (N,). Short rows end in 0."""
        batch, positions = self._batch
        return batch.each(positions[scenarios], **self._decision.changes(designs))

    def __call__(self, designs: Ints) -> Judgement:
        batch, positions = self._batch
        count, scenarios = len(designs), np.arange(len(positions))
        together = count == 1 or (self._thrifty and batch.worth_sharing(count * len(positions)))
        if together and len(batch.evaluators) > 1 and not self._with_carried:
            rows = self.paired(designs.repeat(len(positions), axis=0), np.tile(scenarios, count))
            present = np.arange(rows.shape[1]) < batch.demands[positions, None]
            return Judgement(rows.reshape(count, *present.shape)[:, present])
        changes = self._decision.changes(designs)
        solved = [
            self._solved(batch.evaluators[k], batch.changes_in(k, changes), len(designs))
            for k in positions
        ]
        blocking, carried = zip(*solved, strict=True)
        return Judgement(np.hstack(blocking), np.hstack(carried) if self._with_carried else None)

    def _solved(
        self, evaluator: Evaluator, changes: dict[str, Ints], count: int
    ) -> tuple[Floats, Floats | None]:
        arrays = evaluator.network.arrays
        # A batch gives only blocking, which does not say which of several routes carry the calls.
        # One design goes alone too, since a batch would have to be compiled and filled for it.
        if count > 1 and not (self._with_carried and arrays.adaptive):
            blocking = evaluator.batch(**changes)
            return blocking, arrays.load * (1 - blocking) if self._with_carried else None
        blocking = np.full((count, len(arrays.load)), np.nan)
        carried = np.full((count, len(arrays.route_demand)), np.nan)
        for row in range(count):
            try:
                solution = evaluator.solve(**{key: own[row] for key, own in changes.items()})
            except ConvergenceError:
                continue
            blocking[row], carried[row] = solution.blocking, solution.carried
        return blocking, carried


class WorkerJudge(Judge):
    """Shares designs among workers, each of which asks its own copy of a `MethodJudge`.

    Rounding can depend on which designs are solved together. So a `piece` is a power of two, and
    holds whole batches of the evaluator, which therefore stay as they would be without workers.
    If `progress` raises `Enough`, the judgement is of the first designs only.
    """

    def __init__(
        self,
        judge: MethodJudge,
        workers: Workers,
        piece: int | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self._judge, self._workers, self._progress = judge, workers, progress
        self.method, self.scenarios, self.work = judge.method, judge.scenarios, judge.work
        worthwhile = int(max(_WORTH_SENDING / judge.work, _SMALLEST_PIECE))
        self._piece = piece or 1 << (worthwhile - 1).bit_length()

    def __call__(self, designs: Ints) -> Judgement:
        # The last design never makes a piece by itself, because it would then be solved alone.
        pieces = np.split(designs, range(self._piece, len(designs) - 1, self._piece))
        workers = self._workers if len(pieces) > 1 else Workers()
        judged = workers.map_so_far(self._judge, pieces, self._progress)
        blocking, carried, *_ = zip(*judged, strict=True)
        return Judgement(np.vstack(blocking), None if carried[0] is None else np.vstack(carried))
