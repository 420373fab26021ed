"""The search over many scenarios, which is given only those that bind.

Few do. So the stages run on some, their design is evaluated in all, and those that it fails are
added. Leaving scenarios out only relaxes the problem, so a bound on some is a bound on all.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity import stages
from netdesign.design.capacity.search import CapacitySearch
from netdesign.design.capacity.space.links import Links
from netdesign.design.core import ROUNDING, Candidate, MethodJudge
from netdesign.network.pricing.menus import rounded_up

# From the positions of some scenarios, and a design to start from, to a search in only those.
Among = Callable[[list[int], Ints], CapacitySearch]

_USUAL_TARGET = 0.01  # by which scenarios are compared if no demand has one
_NEAR = 0.8  # of a target: such a scenario is added along with those that fail, to save rounds
_FEWEST_ADDED = 16  # that one round may add; on a larger network, one for each link
_MENDS = 3  # each for the targets that the last one made worse
_GROWTH = 0.05 * 2.0 ** np.arange(8)  # of the square root of a capacity


def neediest(links: Links) -> list[int]:
    """The first scenario, and for each link the one that needs most of it."""
    if len(links.scenarios) == 1:
        return [0]
    targets = links.targets if (links.targets < 1).any() else links.targets * _USUAL_TARGET
    return sorted({0, *links.needs(targets).argmax(axis=0).tolist()})


def search_binding(
    whole: CapacitySearch,
    among: Among,
    phases: Sequence[Sequence[stages.Stage]],
    first: list[int] | None = None,
) -> None:
    """Leave in `whole`, which has every scenario, the best design for them all, and its bound.

    The search starts with the scenarios at `first`, or else with the `neediest`. The design is
    checked after each of `phases`, so that no proof is spent on too few scenarios.
    """
    stages.start(whole)
    active = first or neediest(whole.decision.links)
    while True:
        part, added = among(active, whole.incumbent.best.design), []
        part.bound = max(part.bound, whole.bound)
        for phase in phases:
            stages.run(part, phase)
            whole.bound = max(whole.bound, part.bound)
            if whole.bound == math.inf:
                return
            tried = whole.incumbent.judge(part.incumbent.best.design)
            if added := _to_add(_pressure(whole, tried, active), active, len(tried.design)):
                _mend(whole, tried)
                break
        if not added or whole.deadline.expired:
            return
        active = sorted(active + added)


def _to_add(pressure: Floats, active: list[int], links: int) -> list[int]:
    """If some other scenario's `pressure` (K,) is above 1, the others in which it is highest."""
    outside = pressure.copy()
    outside[active] = 0
    if outside.max() <= 1 + ROUNDING:
        return []
    highest = np.argsort(-outside, kind="stable")[: max(links, _FEWEST_ADDED)]
    return highest[outside[highest] > _NEAR].tolist()


def _pressure(whole: CapacitySearch, tried: Candidate, active: list[int]) -> Floats:
    """(K,) above 1 where a design misses a target, or does worse than in any `active` scenario."""
    used = whole.problem.targets_used(tried.blocking)
    if (by_scenario := whole.problem.objectives[0].by_scenario) is None:
        return used
    measured = by_scenario(tried.blocking)
    return np.fmax(used, measured / max(measured[active].max(), 1e-300))


def _mend(whole: CapacitySearch, tried: Candidate) -> None:
    """Add capacity under the missed targets, so that a good design is at hand if time runs out."""
    problem, decision, tiers = whole.problem, whole.decision, whole.decision.links.tiers
    assert isinstance(problem.judge, MethodJudge)
    for _ in range(_MENDS if whole.least_cost else 0):
        if not (missed := tried.blocking > problem.targets).any():
            return
        crossed = tiers.largest(tiers.total(missed[tiers.entry_demand].astype(float)).any(axis=0))
        failing = np.flatnonzero(problem.targets_used(tried.blocking) > 1).tolist()
        judge = problem.judge.among(failing)
        targets = np.concatenate([own.arrays.targets for own in judge.scenarios])
        stride = decision.largest_of(crossed) * np.sqrt(tried.design + 1)
        for growth in _GROWTH:
            design = rounded_up(decision.menus, tried.design + growth * stride)
            if (judge(design[None]).blocking <= targets).all():
                break
        tried = whole.incumbent.judge(design)
