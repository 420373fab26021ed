"""Where a front over many limits starts: from few of them, and then with those that help.

Most of a generated family of limits never helps. Tightened all at once they also thin one another,
which makes a fixed point slow. So each stays off until it has moved the front by itself.
"""

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.blocking.numerics.padding import padded_size
from netdesign.design.core import Deadline, Problem
from netdesign.design.fronts.start import FrontStart
from netdesign.design.search import exhaust
from netdesign.design.search.archive import Archive
from netdesign.design.search.evolution import evolve, spread, volume_gained

FEW_LIMITS = 20  # up to which all are searched from the start

_FIRST_DEVIATIONS = np.array([3, 2, 1.5, 1, 0.5, 0, -0.5, -1, -2, -3, -5])  # from a group's load
_FIRST_PARTS = np.array([0.75, 0.5, 0.25, 0])  # of that load
_TRIED_DEVIATIONS = np.array([1.5, 0])  # from the calls that a group has at a point of the front
_TRIED_POINTS = 3
_FIRST_SHARE = 0.3  # of the evaluations, for the search among the first limits
_HELPS = 1e-4  # of the volume under the front
_MOST_ADDED = 6
_STEP_WORK = 0.35  # of one step of Kaufman and Roberts' recursion, on one tier of a padded row


class LimitsFront(FrontStart):
    """The first limits are those of the smallest groups."""

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem)
        self._seed, self._arrays = seed, problem.decision.base.arrays
        self._names = [objective.name for objective in problem.objectives]
        arrays = self._arrays
        if not problem.judge.method.exact and arrays.bandwidth.max() > 1:
            tiers = len(np.unique(arrays.bandwidth)) * padded_size(len(arrays.capacity))
            self.work += _STEP_WORK * tiers * arrays.capacity.max()

    def seed(self, archive: Archive, evaluations: int, deadline: Deadline) -> Ints:
        sizes = np.bincount(self._arrays.member_limit)
        self.varied = first = np.flatnonzero(sizes == sizes.min())
        load = self._by_group(self._arrays.load)[:, None]
        values = np.hstack([load + _FIRST_DEVIATIONS * np.sqrt(load), load * _FIRST_PARTS])
        alone = [self._with(self.ceiling, limit, values[limit]) for limit in first.tolist()]
        together = np.tile(self.ceiling, (values.shape[1], 1))
        together[:, first] = np.array([own[:, k] for own, k in zip(alone, first, strict=True)]).T
        starts = np.vstack([self.ceiling, together[: len(_FIRST_DEVIATIONS) // 2]])
        exhaust(archive, np.vstack([starts, *alone])[: max(evaluations, len(starts))], deadline)
        share = int(_FIRST_SHARE * evaluations)
        evolve(archive, starts, self.ceiling, share, self._seed, deadline, first, self.searched)
        others = np.setdiff1d(np.arange(len(sizes)), first)
        trials = len(others) * _TRIED_POINTS * len(_TRIED_DEVIATIONS)
        if 0 < trials < evaluations - archive.evaluations and not deadline.expired:
            self.varied = np.append(first, self._helping(archive, others, deadline))
        return starts

    def _helping(self, archive: Archive, limits: Ints, deadline: Deadline) -> Ints:
        """Those of `limits` that move the front most, when each is set at a few of its points."""
        designs, front = archive.front()
        points = designs[spread(front, self._names, _TRIED_POINTS)]
        points = points if len(points) else archive.best.design[None]
        nearest = archive.best.violation
        carried = [
            self._by_group(self._arrays.load * (1 - np.nan_to_num(blocking)))[:, None]
            for blocking in archive.score(points).blocking
        ]
        values = [own + _TRIED_DEVIATIONS * np.sqrt(own) for own in carried]
        trials = [
            np.vstack([self._with(at, k, own[k]) for at, own in zip(points, values, strict=True)])
            for k in limits
        ]
        if not exhaust(archive, np.vstack(trials), deadline) and deadline.expired:
            return limits[:0]
        gains = np.zeros(len(limits))
        for number, (objectives, violation) in enumerate(map(archive.recall, trials)):
            if len(front):
                both = np.vstack([front, objectives[violation == 0]])
                gains[number] = volume_gained(front, both, self._names)
            elif violation.min() < nearest:  # until some design is feasible, that is the aim
                gains[number] = 1 / (1 + violation.min())
        best = np.argsort(-gains, kind="stable")[:_MOST_ADDED]
        return limits[best[gains[best] > _HELPS]]

    def _by_group(self, by_demand: Floats) -> Floats:
        arrays = self._arrays
        return np.bincount(arrays.member_limit, by_demand[arrays.member_demand]).astype(float)

    def _with(self, design: Ints, limit: int, values: Floats) -> Ints:
        """(N, V) the design with one limit at each of `values` (N,)."""
        designs = np.tile(design, (len(values), 1))
        designs[:, limit] = np.rint(values).clip(0, self.ceiling[limit])
        return designs
