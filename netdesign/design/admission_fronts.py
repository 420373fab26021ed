"""Where fronts over thresholds, limits and reservation start."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from netdesign.design import descent
from netdesign.design.archive import Archive
from netdesign.design.clock import Clock
from netdesign.design.limits_decision import LimitsDecision
from netdesign.design.objectives import Objective
from netdesign.design.partition import Partition
from netdesign.design.partition_program import best_partition
from netdesign.design.problem import Problem
from netdesign.design.reservation_decision import ReservationDecision
from netdesign.network.arrays import Flags, Floats, Ints, counting

_SOLVES = 12  # weighted sums, shared among the pairs of objectives


class _AdmissionFront:
    def __init__(self, archive: Archive, ceiling: Ints, work: float) -> None:
        self._archive, self.ceiling, self.work = archive, ceiling, work

    def searched(self, objectives: Floats) -> Flags:
        return np.ones(len(objectives), bool)

    def _weighted_optima(self, solve: Callable[[Floats], Ints], clock: Clock) -> list[Ints]:
        """For each pair of objectives, both ends, and then always a point in the widest gap.

        `solve` minimises a weighted sum of blocking. The mean stands in for the worst.
        """
        problem = self._archive.problem
        even = np.full(len(problem.targets), 1 / len(problem.targets))
        shares = np.array([even if o.share is None else o.share for o in problem.objectives])
        pairs, designs = list(combinations(shares, 2)), []

        def point(pair: Floats, weights: Floats) -> Floats:
            designs.append(solve(weights @ pair / weights.max() + 1e-4 * shares.sum(axis=0)))
            return pair @ self._archive.score(designs[-1][None]).blocking[0]

        for pair in map(np.array, pairs):
            gaps = [(point(pair, np.array([1.0, 0])), point(pair, np.array([0, 1.0])))]
            size = np.abs(gaps[0][0] - gaps[0][1]) + 1e-300
            for _ in range(_SOLVES // len(pairs) - 2):
                gaps = [gap for gap in gaps if gap[0][0] < gap[1][0] and gap[0][1] > gap[1][1]]
                if not gaps or clock.expired:
                    break
                left, right = gaps.pop(
                    int(np.argmax([np.abs((a - b) / size).sum() for a, b in gaps]))
                )
                middle = point(pair, np.abs(left - right)[::-1])
                if (middle != left).any() and (middle != right).any():
                    gaps += [(left, middle), (middle, right)]
        return designs


class ThresholdFront(_AdmissionFront):
    def __init__(self, archive: Archive, partition: Partition) -> None:
        super().__init__(archive, partition.most, 10.0 * len(partition.names))
        self._partition = partition

    def everything(self, most_designs: int) -> Ints | None:
        """Every partition that meets the targets."""
        partition = self._partition
        designs = partition.least[None]
        for demand in range(len(partition.names)):
            column = partition.takes[:, [demand]]
            free = partition.room[column.indices] - designs @ partition.takes[column.indices].T
            counts = (free // column.data).min(axis=1) + 1
            if counts.sum() > most_designs:
                return None
            designs = np.repeat(designs, counts, axis=0)
            designs[:, demand] += counting(counts)
        return designs

    def seed(self, evaluations: int, clock: Clock) -> Ints:
        """The optimal partitions for weighted sums of the objectives."""

        def solve(share: Floats) -> Ints:
            return best_partition(self._partition, share, clock, gap=1e-3)[0]

        return np.array(self._weighted_optima(solve, clock))


class BoxFront(_AdmissionFront):
    """Limits or reservation: each variable has a range of its own."""

    def __init__(self, archive: Archive, decision: LimitsDecision | ReservationDecision) -> None:
        super().__init__(archive, decision.most, decision.evaluator.work)
        self._decision = decision
        self.everything = decision.everything

    def seed(self, evaluations: int, clock: Clock) -> Ints:
        """Uniform settings, and descents on weighted sums of the objectives."""
        archive, decision = self._archive, self._decision
        starts = [np.rint(decision.most * part).astype(np.int64) for part in np.linspace(1, 0, 11)]
        archive.score(np.array(starts))

        def solve(share: Floats) -> Ints:
            problem = Problem(decision, [Objective("mixture", share)], archive.problem.ceilings)
            span = decision.least, decision.most
            return descent.descend(problem, decision.most, span, clock).design

        affordable = 400 * len(decision.names) <= evaluations
        return np.array(starts + (self._weighted_optima(solve, clock) if affordable else []))
