"""Which route a call takes, as a polynomial in the links' survival probabilities.

Every routing rule is a sequential search. Put each demand's M routes in order of preference, and
let levels of room run downwards: the call takes the first (level, route) at which every link of
the route has that much room. Sequential routing has one level.

With independent links, the chance that a set of routes all have room is a product over the union
of their links. So the chance of each choice follows by inclusion and exclusion, however the routes
overlap. Links that lie on the same routes of a demand form an *atom*, and enter only as a product.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from netdesign.errors import TooLargeError
from netdesign.network.arrays import Floats, Ints
from netdesign.network.network import Network

_MOST_TERMS = 4 * 10**7  # monomials x demands x levels
_FINE_TERMS = 2500  # monomials x demands, up to which every unit of room is a level


class Choice(NamedTuple):
    """K levels, Q ladders, A columns, N monomials.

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
    factors: Floats  # (N, 2 A) which column values each monomial multiplies
    through: Floats  # (2 A, N) the terms of P(the chosen route has this atom) with this factor
    chosen: Floats  # (M, N) P(each route is chosen at a level)
    blocked: Floats  # (N,) at the lowest level, with 1 - monomial
    route_position: Ints  # (R,) in its demand's order of preference


def _levels(ceiling: int, deepest: int, fine: bool) -> Ints:
    """Every unit near full, where it matters; further up, steps that grow."""
    levels = list(range(-deepest, 48 if fine else 6))
    while levels[-1] < ceiling:
        growth = 0.1 if fine else 0.3 if levels[-1] < 30 else 0.6
        levels.append(levels[-1] + max(round(growth * levels[-1]), 1))
    return np.array(levels)


def _preference(network: Network, ceiling: int) -> tuple[Ints, Ints]:
    """Each route's position (R,) and handicap in whole units of room."""
    arrays = network.arrays
    hop_weight, room_weight = network.routing.weights
    cost = hop_weight * np.bincount(arrays.entry_route, arrays.entry_bandwidth)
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


def plan_choice(network: Network, ceiling: int) -> Choice:
    """`ceiling` is the largest capacity."""
    arrays = network.arrays
    demands = len(arrays.load)
    position, handicap = _preference(network, ceiling)
    routes = int(position.max()) + 1
    by_room = routes > 1 and network.routing.weights[1] > 0
    terms = demands * (routes * 2 ** (routes - 1) if by_room else 2**routes)
    levels = (
        _levels(ceiling, int(handicap.max()), terms <= _FINE_TERMS) if by_room else np.zeros(1, int)
    )
    if routes > 10 or terms * len(levels) > _MOST_TERMS:
        raise TooLargeError(
            f"{routes} routes a demand are too many for the reduced-load method on this network. "
            'Lower "paths", or use simulate.'
        )

    # Of the routes that share a link, the least preferred asks most of it. That fails where an
    # alternate is cheaper than the first route, so there the first route's links stand apart.
    reserves = arrays.reserves
    apart = (~reserves & (position > 0))[arrays.entry_route]
    own = position[arrays.entry_route]
    use = (arrays.entry_demand * len(arrays.capacity) + arrays.entry_link) * 2 + apart
    use = np.unique(use, return_inverse=True)[1]
    atom = np.bincount(use, 2.0**own).astype(np.int64)[use]
    alike = bool(reserves.all()) and not handicap.any()  # then all routes have the same ladders
    kept = atom >> own == 1 if alike else np.ones(len(own), bool)

    counts = np.bincount(arrays.route_demand)
    absent_demand, absent = np.nonzero(np.arange(routes) >= counts[:, None])
    route = arrays.entry_route
    ladders = np.array([arrays.entry_class, arrays.entry_link, reserves[route], handicap[route]])[
        :, kept
    ]
    ladders = np.hstack([ladders, np.tile([[0], [-1], [0], [0]], len(absent))])
    shape = ladders.max(axis=1) + 2
    keys, entry_ladder = np.unique(np.ravel_multi_index(ladders + 1, shape), return_inverse=True)
    column = np.append(atom[kept], 1 << absent) * routes + np.append(own[kept], absent)
    columns, entry_column = np.unique(column, return_inverse=True)
    if len(columns) * demands * len(levels) > _MOST_TERMS:
        raise TooLargeError(
            'The routes overlap in too many ways for the reduced-load method. Lower "paths", or '
            "use simulate."
        )
    ladder_class, link, ladder_reserves, ladder_handicap = (
        np.array(np.unravel_index(keys, shape)) - 1
    )
    factors, through, chosen, blocked = _polynomial(columns, routes, alike, by_room)
    return Choice(
        levels,
        ladder_class,
        link,
        ladder_reserves,
        ladder_handicap,
        entry_column * demands + np.append(arrays.entry_demand[kept], absent_demand),
        entry_ladder,
        factors,
        through,
        chosen,
        blocked,
        position,
    )


def _polynomial(columns: Ints, routes: int, alike: bool, by_room: bool) -> tuple[Floats, ...]:
    """A monomial is the chance that some routes reach level k, and some later ones k + 1.

    Route m is chosen at level k when it reaches k but not k + 1, no earlier route reaches k, and no
    later one reaches k + 1.
    """
    atoms, owners = np.divmod(columns, routes)
    on_route = (atoms[:, None] >> np.arange(routes)) & 1
    factors, chosen, blocked = [], [], []
    for size in range(1, routes + 1):
        for subset in combinations(range(routes), size):
            last = np.where(on_route[:, subset], subset, -1).max(axis=1)
            present = (last >= 0) if alike else (last == owners)
            sign = (-1.0) ** (size + 1)
            for at_level in range(0 if by_room else size, size + 1):
                higher = ~np.isin(last, subset[:at_level])
                factors.append(np.append(present & ~higher, present & higher))
                row = np.zeros(routes)
                if at_level:
                    row[subset[at_level - 1]] += sign
                if at_level < size:
                    row[subset[at_level]] -= sign
                chosen.append(row)
                blocked.append(sign * (at_level == size))
    table, choices = np.array(factors, float), np.array(chosen).T
    return table, np.tile(on_route @ choices, (2, 1)) * table.T, choices, np.array(blocked)
