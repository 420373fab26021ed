"""Where a front over capacities starts, if its designs must hold in many scenarios.

An evaluation is then dear, and a design for given targets is cheap by comparison, since it looks
only at the scenarios that bind. So a worst blocking is traced by a design at each of some levels.
"""

from itertools import pairwise

import numpy as np

from netdesign.array_types import Ints
from netdesign.design.core import Deadline, MethodJudge, Problem
from netdesign.design.core.objectives import worst_over
from netdesign.design.fronts.capacity import TARGET_STEPS, CapacityFront
from netdesign.design.search.archive import Archive
from netdesign.network.pricing.menus import rounded_up

_LEVELS = 13  # of blocking, evenly spaced in its logarithm over the span
# With this many evaluations, evolution from rough designs at a few levels gets there sooner.
_FEW_LEVELS, _MANY_EVALUATIONS = 5, 30_000
_LEVELS_SHARE = 0.6  # of the search, for its report of progress
_BETWEEN = np.array([0.25, 0.5, 0.75])  # mixtures of the designs of neighbouring levels
_FEWEST_EVALUATIONS = 300


class ScenariosFront(CapacityFront):
    """As `CapacityFront`, with fewer evaluations the more scenarios there are."""

    def __init__(self, problem: Problem, judge: MethodJudge, span: tuple[float, float]) -> None:
        super().__init__(problem, judge, span)
        shared = self.fewest_evaluations // len(problem.scenarios) ** 0.5
        self.fewest_evaluations = max(int(shared), _FEWEST_EVALUATIONS)
        self._worst = np.ones(len(problem.targets))  # (D,) what the constraints allow
        for limited, ceiling in zip(problem.limited, problem.constraints.values(), strict=True):
            self._worst = np.minimum(self._worst, limited.as_targets(ceiling))

    def _sweep(
        self, archive: Archive, name: str, starts: Ints, evaluations: int, deadline: Deadline
    ) -> None:
        measure = worst_over(archive.problem.scenarios, name)
        if measure.factor is None:
            super()._sweep(archive, name, starts, evaluations, deadline)
            return
        count, steps = (
            (_LEVELS, TARGET_STEPS) if evaluations < _MANY_EVALUATIONS else (_FEW_LEVELS, 0)
        )
        levels = np.geomspace(*self._asked, count) if name in self._varied else np.ones(1)
        # The ends first, and then ever finer, so that a deadline leaves the span covered.
        order = sorted(range(len(levels)), key=lambda k: -np.gcd(k, len(levels) - 1))
        designs, known = {}, set()
        for done, number in enumerate(order):
            deadline.report(_LEVELS_SHARE * done / len(order))
            worst = np.minimum(self._worst, measure.as_targets(levels[number]))
            if (key := np.minimum(worst, archive.problem.targets).tobytes()) not in known:
                known.add(key)
                designs[number] = self._add_design(archive, deadline, worst, None, steps)
        found = [design for _, design in sorted(designs.items()) if design is not None]
        for one, other in pairwise(found):
            mixtures = np.rint(one + _BETWEEN[:, None] * (other - one))
            if not deadline.expired:
                archive.score(np.array([rounded_up(self._links.menus, own) for own in mixtures]))
