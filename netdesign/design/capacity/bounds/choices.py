"""The relaxation as a choice of one capacity for each link, among those that prices leave open.

Unlike planes in capacity, a choice follows every step of a price list, and so suits modules.
`steps` has the programs themselves.
"""

from typing import NamedTuple

import numpy as np

from netdesign.array_types import Flags, Floats
from netdesign.design.capacity.bounds.link_bounds import LinkBounds
from netdesign.design.capacity.bounds.prices import Priced
from netdesign.design.capacity.bounds.steps import Steps
from netdesign.design.core import Deadline

_MOST_OPEN = 25  # capacities of the average link; with more, HiGHS runs out of time
_LIKELY = 5  # capacities of each link, in a choice that need only be good


class Chosen(NamedTuple):
    """A bound on cost of up to the aim, and any cheaper capacities that the relaxation allows."""

    bound: float
    capacity: Floats | None = None


def chosen_bound(
    bounds: LinkBounds,
    priced: Priced,
    aim: float,
    gap: float,
    deadline: Deadline,
    seconds: float,
    loads_fixed: bool = False,
) -> Chosen:
    """Rule out the designs that cost up to `aim`.

    With `loads_fixed`, each load is taken at the least that any such design gives it. That proves a
    little less, but far sooner where capacity comes in large steps.
    """
    still_open = [
        (priced.bound + regret <= aim) & (price <= aim)
        for regret, price in zip(priced.regret, bounds.prices, strict=True)
    ]
    if np.mean([kept.sum() for kept in still_open]) > _MOST_OPEN:
        return Chosen(-np.inf)
    if (steps := _steps(bounds, priced, still_open, aim)) is None:
        return Chosen(aim)
    with deadline.brought_forward(1, seconds, hurrying=False):
        rows = steps.with_fixed_loads(deadline) if loads_fixed else steps.with_loads()
        return Chosen(*steps.cheapest(rows, gap, deadline, proving=True))


def likely_choice(
    bounds: LinkBounds, priced: Priced, aim: float, gap: float, deadline: Deadline, seconds: float
) -> Floats | None:
    """Capacities below `aim` from each link's few options of least regret. This proves nothing."""
    likely = [regret.argsort(kind="stable").argsort() < _LIKELY for regret in priced.regret]
    likely = [kept & (price <= aim) for kept, price in zip(likely, bounds.prices, strict=True)]
    if (steps := _steps(bounds, priced, likely, aim)) is None:
        return None
    with deadline.brought_forward(1, seconds, hurrying=False):
        return steps.cheapest(steps.with_loads(), gap, deadline, proving=False)[1]


def _steps(bounds: LinkBounds, priced: Priced, kept: list[Flags], aim: float) -> Steps | None:
    """None if some link has no option left."""
    if bounds.narrowed and all(own.any() for own in kept):
        bounds, kept = _above_floor(bounds, kept, aim)
    return Steps(bounds, kept, priced.capacity, aim) if all(own.any() for own in kept) else None


def _above_floor(
    bounds: LinkBounds, still_open: list[Flags], aim: float
) -> tuple[LinkBounds, list[Flags]]:
    """The open options are a higher floor, above which fewer scenarios matter to each link."""
    floor = np.array([own[kept][0] for own, kept in zip(bounds.options, still_open, strict=True)])
    raised, overlapping = LinkBounds(bounds.links, bounds.targets, floor), []
    if not all(map(len, raised.options)):
        return raised, [np.zeros(0, bool)]
    for link, (before, kept) in enumerate(zip(bounds.options, still_open, strict=True)):
        # An option stands for the capacities up to the next, so it is open if any of those is.
        options, counted = raised.options[link], np.append(0, np.cumsum(kept))
        first = np.searchsorted(before, options, "right") - 1
        past = np.append(np.searchsorted(before, options[1:]), len(before))
        overlapping.append((counted[past] > counted[first]) & (raised.prices[link] <= aim))
    return raised, overlapping
