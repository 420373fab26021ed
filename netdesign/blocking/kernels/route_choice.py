"""Which route a call takes, as a polynomial in the links' survival probabilities.

Every routing rule is a sequential search. Put each demand's M routes in order of preference, and
let levels of room run downwards: the call takes the first (level, route) at which every link of
the route has that much room. Sequential routing has one level.

With independent links, the chance that a set of routes all have room is a product over the union
of their links. So the chance of each choice follows by inclusion and exclusion, however the routes
overlap. Links that lie on the same routes of a demand form an *atom*, and enter only as a product.

Room is resolved to the unit near full, and in growing steps above that. Least-cost routing compares
costs in whole units of room from the cheapest route. If an alternate is cheaper than the first
route and only alternates reserve, their shared links count as separate.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.errors import TooLargeError
from netdesign.network.network import Network

_MOST_TERMS = 4 * 10**7  # monomials x demands x levels
_FINE_TERMS = 2500  # monomials x demands, up to which every unit of room is a level
# The units of room that each get a level, and then how fast levels grow in each band of 30 units.
_FINE_LEVELS, _COARSE_LEVELS, _BAND = (48, (0.1,)), (6, (0.3, 0.6, 1.2)), 30


class Polynomial(NamedTuple):
    """N monomials in A columns, each at level k and at k + 1, for M routes."""

    factors: Floats  # (N, 2 A) which values each monomial multiplies
    chosen: Floats  # (M, N) the terms of P(route m is chosen), at each level
    through: Floats  # (2 A, N) those of P(the chosen route has this atom) that have this factor
    chosen_lowest: Floats  # (M, N) further terms, at the lowest level only
    through_lowest: Floats  # (A, N)
    routed: Floats  # (N,) P(some route has room), at the lowest level


class Choice(NamedTuple):
    """K levels and Q ladders.

    A *ladder* is the free units that one class needs on one link to reach each level. A *column*
    is an atom with the ladder of one route; each has a value at level k and one at k + 1.
    """

    levels: Ints  # (K,)
    ladder_class: Ints  # (Q,)
    ladder_link: Ints  # (Q,) -1 for the ladder of a route that a demand does not have
    ladder_reserves: Ints  # (Q,) whether reservation applies
    ladder_handicap: Ints  # (Q,) the room that the route must have over the cheapest
    entry_cell: Ints  # column x D + demand, for each link of each column
    entry_ladder: Ints
    polynomial: Polynomial
    route_position: Ints  # (R,) in its demand's order of preference


def _levels(ceiling: int, deepest: int, fine: bool) -> Ints:
    """Every unit near full, where it matters; further up, steps that grow."""
    single, growths = _FINE_LEVELS if fine else _COARSE_LEVELS
    levels = list(range(-deepest, single))
    while levels[-1] < ceiling:
        growth = growths[min(levels[-1] // _BAND, len(growths) - 1)]
        levels.append(levels[-1] + max(round(growth * levels[-1]), 1))
    return np.array(levels[:-1] if levels[-1] >= ceiling else levels)


def _preference(network: Network, ceiling: int) -> tuple[Ints, Ints]:
    """Each route's position (R,) and handicap in whole units of room."""
    arrays = network.arrays
    hop_weight, room_weight = network.routing.weights
    cost = hop_weight * arrays.route_units
    first = np.searchsorted(arrays.route_demand, arrays.route_demand)
    order = np.lexsort((cost, arrays.route_demand))
    position = np.argsort(order) - first
    if room_weight == 0:
        return position, 0 * position
    cheapest, listed = order[first], np.arange(len(cost))
    excess = np.minimum((cost - cost[cheapest]) / room_weight, ceiling)
    # A route must beat the cheapest, or equal it and be listed earlier.
    handicap = np.floor(excess + np.where(listed < cheapest, -1e-9, 1e-9)).astype(np.int64)
    running = handicap[order].clip(0) + (ceiling + 1) * arrays.route_demand
    return position, (np.maximum.accumulate(running) % (ceiling + 1))[np.argsort(order)]


def _last_of_kind(atoms: Ints, position: Ints, kinds: Ints) -> Ints:
    """The last route through each atom that is of the same kind as that at `position`."""
    routes = np.arange(len(kinds))
    through = (atoms[:, None] >> routes) & 1 == 1
    return np.where(through & (kinds == kinds[position, None]), routes, -1).max(axis=1)


def plan_choice(network: Network, ceiling: int, reserving: bool) -> Choice:
    """`ceiling` is the largest capacity, and `reserving` whether there may be reservation."""
    arrays = network.arrays
    demands = len(arrays.load)
    position, handicap = _preference(network, ceiling)
    routes = int(position.max()) + 1
    by_room = routes > 1 and network.routing.weights[1] > 0
    terms = demands * (routes * 2 ** (routes - 1) if by_room else 2**routes)
    fine = terms <= _FINE_TERMS
    levels = _levels(ceiling, int(handicap.max()), fine) if by_room else np.zeros(1, int)
    if routes > 10 or terms * len(levels) > _MOST_TERMS:
        raise TooLargeError(
            f"{routes} routes a demand are too many for the reduced-load method on this network. "
            'Lower "paths", or use simulate.'
        )

    # Of the routes that share a link, the least preferred asks most of it. That fails where an
    # alternate is cheaper than the first route, so there the first route's links stand apart.
    reserves = arrays.reserves | (not reserving)
    apart = (~reserves & (position > 0))[arrays.entry_route]
    own = position[arrays.entry_route]
    use = (arrays.entry_demand * len(arrays.capacity) + arrays.entry_link) * 2 + apart
    use = np.unique(use, return_inverse=True)[1]
    atom = np.bincount(use, 2.0**own).astype(np.int64)[use]
    # Routes of one kind have the same ladders, so an atom needs a column only for the last of them.
    kinds = np.arange(routes) if handicap.any() or apart.any() else np.zeros(routes, int)
    if not reserves.all() and not kinds.any():
        kinds[1:] = 1
    kept = _last_of_kind(atom, own, kinds) == own

    counts = np.bincount(arrays.route_demand)
    absent_demand, absent = np.nonzero(np.arange(routes) >= counts[:, None])
    route = arrays.entry_route
    ladders = np.array([arrays.entry_class, arrays.entry_link, reserves[route], handicap[route]])
    ladders = np.hstack([ladders[:, kept], np.tile([[0], [-1], [0], [0]], len(absent))])
    shape = ladders.max(axis=1) + 2
    keys, entry_ladder = np.unique(np.ravel_multi_index(ladders + 1, shape), return_inverse=True)
    column = np.append(atom[kept], 1 << absent) * routes + np.append(own[kept], absent)
    columns, entry_column = np.unique(column, return_inverse=True)
    if len(columns) * demands * len(levels) > _MOST_TERMS:
        raise TooLargeError(
            'The routes overlap in too many ways for the reduced-load method. Lower "paths", or '
            "use simulate."
        )
    of_ladder = np.array(np.unravel_index(keys, shape)) - 1
    return Choice(
        levels,
        of_ladder[0],
        of_ladder[1],
        of_ladder[2],
        of_ladder[3],
        entry_column * demands + np.append(arrays.entry_demand[kept], absent_demand),
        entry_ladder,
        _polynomial(columns, kinds, by_room),
        position,
    )


def _polynomial(columns: Ints, kinds: Ints, by_room: bool) -> Polynomial:
    """A monomial is the chance that some routes reach level k, and some later ones k + 1.

    Route m is chosen at level k when it reaches k but not k + 1, no earlier route reaches k, and no
    later one reaches k + 1. A monomial that is wholly at k + 1 is counted at that level instead.
    """
    routes = len(kinds)
    atoms, owners = np.divmod(columns, routes)
    on_route, unit = (atoms[:, None] >> np.arange(routes)) & 1, np.eye(routes)
    factors, chosen, lowest, routed = [], [], [], []
    for size in range(1, routes + 1):
        sign = (-1.0) ** (size + 1)
        for subset in combinations(range(routes), size):
            last = np.where(on_route[:, subset], subset, -1).max(axis=1)
            present = (last >= 0) & (_last_of_kind(atoms, last, kinds) == owners)
            for at_level in range(1 if by_room else size, size + 1):
                higher, whole = ~np.isin(last, subset[:at_level]), at_level == size
                factors.append(np.append(present & ~higher, present & higher))
                chosen.append(sign * (unit[subset[at_level - 1]] - unit[subset[at_level % size]]))
                lowest.append(sign * whole * unit[subset[0]])
                routed.append(sign * whole)
    table, choices, extra = np.array(factors, float), np.array(chosen).T, np.array(lowest).T
    through = np.tile(on_route @ choices, (2, 1)) * table.T
    through_lowest = on_route @ extra * table.T[: len(columns)]
    return Polynomial(table, choices, through, extra, through_lowest, np.array(routed))
