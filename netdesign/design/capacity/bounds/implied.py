"""Which demands' targets follow from those of others, and so need no row of their own.

A target is implied by one that is no looser, on a route that has this route as a part.
"""

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity.space.tiers import Tiers

_MOST_SEARCHED = 30_000  # routes, of which every part is listed; with more, the quick test must do


def not_implied(tiers: Tiers, allowed: Floats, among: Ints, across_widths: bool) -> Ints:
    """Those `among` the demands whose `allowed` loss (D,) no other's implies.

    The other's calls are as wide; or `across_widths` also wider, which a link never blocks less.
    """
    ends, place = np.cumsum(tiers.hops), tiers.entry_tier
    narrowest = widest = np.zeros(len(ends), np.int64)
    if across_widths and len(tiers.widths) > 1:
        width, place = np.divmod(place, tiers.shape[1])
        narrowest, widest = narrowest + len(tiers.widths), widest.copy()
        np.minimum.at(narrowest, tiers.entry_demand, width)
        np.maximum.at(widest, tiers.entry_demand, width)
    order = among[np.lexsort((-widest[among], -tiers.hops[among], allowed[among]))]
    routes = np.array([ends - tiers.hops, ends, narrowest, widest])
    if len(order) > _MOST_SEARCHED:
        order = order[tiers.hops[order] > 0]
        order = order[~_one_link_short(place, routes[:, order], allowed[order])]
    if len(order) <= _MOST_SEARCHED:
        order = order[_uncovered(place, routes[:, order])]
    return np.sort(order)


def _one_link_short(place: Ints, routes: Ints, allowed: Floats) -> np.ndarray:
    """(N,) the routes that are implied by one with a link more at either end.

    Routes are compared by sums of random 64-bit numbers. Should two sums ever agree by chance, a
    row is lost, which leaves a bound true.
    """
    start, end, narrowest, widest = routes
    marks = np.random.default_rng(0).integers(2**64, size=place.max() + 1, dtype=np.uint64)
    sums = np.zeros(len(place) + 1, np.uint64)
    np.cumsum(marks[place], out=sums[1:])
    parts = np.column_stack([sums[end] - sums[start + 1], sums[end - 1] - sums[start]]).ravel()
    known, first = np.unique(parts, return_index=True)  # the first of equals is the strictest
    whole = sums[end] - sums[start]
    at = np.searchsorted(known, whole).clip(max=len(known) - 1)
    longer = first[at] // 2
    return (known[at] == whole) & (allowed[longer] <= allowed) & (narrowest[longer] >= widest)


def _uncovered(place: Ints, routes: Ints) -> list[int]:
    """The positions of the routes, strictest first, that are part of no earlier one."""
    covered: dict[tuple[int, ...], int] = {}  # by calls of this width
    kept = []
    for position, (start, end, narrowest, widest) in enumerate(routes.T.tolist()):
        route = tuple(place[start:end].tolist())
        if covered.get(min(route, route[::-1]), -1) >= widest:
            continue
        kept.append(position)
        waiting = [route]
        while waiting:
            part = waiting.pop()
            if part and covered.get(key := min(part, part[::-1]), -1) < narrowest:
                covered[key] = narrowest
                waiting += [part[1:], part[:-1]]
    return kept
