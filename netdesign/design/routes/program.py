"""The integer program that picks routes and what to buy for them together.

Each demand takes one route from its pool, and each link one piece of its price curve, within which
its load must lie. A piece is a rung of modules, or else a line that touches the curve at the
present load. So the program sees what moving one demand at a time cannot: that a module or a set-up
cost is saved only when several demands move at once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netdesign.design.core import Deadline
from netdesign.design.core.highs import SMALLEST, Solver, linear
from netdesign.design.core.modelling import pyo
from netdesign.design.routes.curves import Rungs
from netdesign.design.routes.estimate import CostEstimate
from netdesign.design.routes.loads import Loads
from netdesign.design.routes.options import Choice
from netdesign.network.routing.paths import Route

_COST_SIZE = 1000.0  # HiGHS's tolerances are absolute, so the objective is scaled to about this
_DEAREST = 10  # a price counts as no more than this many times the present cost
_STATES = 3  # periods and failures in which a link's load is watched: those in which it is most
_RUNGS_ABOVE = 3  # the present one, that a link may grow to
_ROOM = 1 - 1e-5  # of a rung's load, so that the solver's tolerance does not pass it
_GAP, _NODES = 1e-4, 200


class Piece(NamedTuple):
    """Up to `top` units cost `fixed` + `slope` x units."""

    top: float
    fixed: float
    slope: float = 0.0


def _pieces(rungs: Rungs, load: float, most: float, overflow: float) -> list[Piece]:
    now = min(int(np.searchsorted(rungs.load, load)), len(rungs.load) - 1)
    first = Piece(rungs.load[0], rungs.price[0])
    if rungs.coarse.any() or len(rungs.load) < 3:
        reach = slice(1, now + _RUNGS_ABOVE + 1)
        pieces = [first, *map(Piece, rungs.load[reach], rungs.price[reach])]
    else:
        # A link that is not needed now is priced as for a typical load.
        at = max(now, 2) if now else max(len(rungs.load) // 3, 2)
        run = max(rungs.load[at] - rungs.load[at - 1], SMALLEST)
        slope = (rungs.price[at] - rungs.price[at - 1]) / run
        pieces = [first, Piece(rungs.load[-1], rungs.price[at] - slope * rungs.load[at], slope)]
    if load > rungs.load[-1]:
        pieces.append(Piece(most, rungs.price[-1] - overflow * rungs.load[-1], overflow))
    return [piece._replace(top=min(piece.top * _ROOM, most)) for piece in pieces]


def best_of(
    loads: Loads, estimate: CostEstimate, pool: Mapping[int, Sequence[Route]], deadline: Deadline
) -> Choice | None:
    """The best routes that are found for the demands of `pool`, while all others stay.

    Each demand's pool starts with its present route.
    """
    picks = [(demand, route) for demand, routes in pool.items() for route in routes]
    peak, links = loads.peak(), len(loads.users)
    by_state = loads.offered.reshape(-1, links)
    watched = np.argsort(-by_state, axis=0, kind="stable")[:_STATES]

    def in_watched(offered: np.ndarray) -> np.ndarray:
        return np.take_along_axis(offered.reshape(-1, links), watched, axis=0)

    adds = np.array([in_watched(loads.of(*pick)) for pick in picks])  # (picks, states, L)
    is_present = np.array([loads.routes[demand] == route for demand, route in picks])
    staying = np.maximum(in_watched(by_state) - adds[is_present].sum(axis=0), 0)
    most = (staying + adds.sum(axis=0)).max(axis=0)

    model = pyo.ConcreteModel()
    model.takes = pyo.Var(range(len(picks)), domain=pyo.Binary)
    model.buys = pyo.VarList(domain=pyo.Binary)
    model.fills = pyo.VarList(bounds=(0, 1))
    model.rows = pyo.ConstraintList()
    takes = list(model.takes.values())
    terms = [(estimate.of_route(*pick), take) for pick, take in zip(picks, takes, strict=True)]
    start = 0
    for routes in pool.values():
        model.rows.add(linear(np.ones(len(routes)), takes[start : start + len(routes)]) == 1)
        start += len(routes)
    for take, present in zip(takes, is_present, strict=True):
        take.set_value(int(present))

    for link in np.flatnonzero(adds.any(axis=(0, 1))):
        pieces = _pieces(estimate.rungs[link], peak[link], most[link], estimate.prices.overflow)
        fits = next((n for n, own in enumerate(pieces) if own.top >= peak[link]), len(pieces) - 1)
        buys, room = [], []
        for number, piece in enumerate(pieces):
            buys.append(buy := model.buys.add())
            buy.set_value(int(number == fits))
            terms.append((piece.fixed, buy))
            room.append(model.fills.add() if piece.slope else buy)
            if piece.slope:
                model.rows.add(room[-1] <= buy)
                terms.append((piece.slope * piece.top, room[-1]))
        model.rows.add(linear(np.ones(len(buys)), buys) == 1)
        tops = _significant(np.array([piece.top for piece in pieces]) / most[link])
        for state in range(len(watched)):
            shares = _significant(adds[:, state, link] / most[link])
            used = np.flatnonzero(shares)
            offered = linear([*shares[used], *-tops], [*(takes[pick] for pick in used), *room])
            if used.size or tops.any():
                model.rows.add(offered <= -staying[state, link] / most[link])

    typical = estimate.total(loads) or 1
    prices = np.clip(np.array([price for price, _ in terms]) / typical, -_DEAREST, _DEAREST)
    model.objective = pyo.Objective(
        expr=linear(_significant(_COST_SIZE * prices), [variable for _, variable in terms])
    )
    if Solver(model, deadline).solve(gap=_GAP, nodes=_NODES, warm=True).objective is None:
        return None
    chosen = dict(pick for pick, take in zip(picks, takes, strict=True) if take.value > 0.5)
    return tuple(chosen.get(demand, route) for demand, route in enumerate(loads.routes))


def _significant(coefficients: np.ndarray) -> np.ndarray:
    return np.where(np.abs(coefficients) > SMALLEST, coefficients, 0)
