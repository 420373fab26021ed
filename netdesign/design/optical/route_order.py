"""The order in which each demand of an optical network tries its routes.

Each link has a price for a slot, and routes are tried from the cheapest up. With equal prices that
is the order by units. Each round simulates the present order, and raises the prices of the links
that are blamed for most refusals. The orders of the later rounds then race the given one.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netdesign.array_types import Floats, Ints
from netdesign.design.core import Decision, Problem
from netdesign.design.core.simulation_judge import GLANCE, Effort, SimulationJudge
from netdesign.design.search.race import race
from netdesign.errors import ModelError
from netdesign.network import features
from netdesign.network.failures import with_routes
from netdesign.network.network import Network
from netdesign.network.routing.routes import resolve_routes
from netdesign.simulation.calls import Stopped
from netdesign.simulation.states import Measurement

_ROUNDS, _RACED = 16, 7  # and the last so many orders race
_CALLS = 500_000  # of a round
_PACE = 0.25  # the part of the way that prices move in a round
_LEAST_PRICE, _POWER = 0.15, 0.5  # before and on a link's blame as a part of the mean
_FIXED_PATHS = 5  # to choose among, where routing is fixed and generates only one


class OrderDecision(Decision):
    """One variable, which numbers the link prices as they are met. 0 is the given order."""

    def __init__(self, network: Network) -> None:
        if (policy := network.routing.policy) not in (features.FIXED, features.SEQUENTIAL):
            raise ModelError(
                f'Under "{policy}" routing each call picks its own route, so there is no order to '
                "choose. Make the routing sequential (--routing sequential), or leave the routes."
            )
        self.base, self.names = network, ("order",)
        self.prices: list[Floats | None] = [None]
        self.least = np.zeros(1, np.int64)
        self.most = self.least + _ROUNDS

    def network(self, design: Ints) -> Network:
        return in_order(self.base, self.prices[design[0]])

    def changes(self, designs: Ints) -> dict[str, Any]:
        """Other routes make other arrays altogether."""
        every = [vars(self.network(design).arrays) for design in designs]
        return {key: [own[key] for own in every] for key in every[0]}


def in_order(network: Network, prices: Floats | None) -> Network:
    """With each demand listing its routes by these prices (L,); for None, as it is."""
    if prices is None:
        return network
    model, routes = network._model, network._routes
    if model.routing.policy == features.FIXED and model.routing.paths is None:
        routes = resolve_routes(replace(model, routing=replace(model.routing, paths=_FIXED_PATHS)))
    trying = replace(model, routing=replace(model.routing, policy="sequential"))
    arrays = Network(trying, routes).arrays
    cost = np.bincount(arrays.entry_route, arrays.entry_bandwidth * prices[arrays.entry_link])
    every = [route for own in routes for route in own]
    order = iter(np.lexsort((cost.round(9), arrays.route_demand)).tolist())
    routes = tuple(tuple(every[next(order)] for _ in own) for own in routes)
    demands = tuple(with_routes(network, *pair) for pair in zip(model.demands, routes, strict=True))
    routing = replace(model.routing, keep_routes=True, order="length")
    return network._as(replace(model, demands=demands, routing=routing), routes)


def best_prices(problem: Problem, effort: Effort) -> Floats | None:
    """Those of the best order for a problem whose decision is an `OrderDecision`."""
    decision, judge = problem.decision, problem.judge
    assert isinstance(decision, OrderDecision) and isinstance(judge, SimulationJudge)
    prices = np.ones(len(decision.base.links))
    with suppress(Stopped):
        for number in range(1, _ROUNDS + 1):
            decision.prices.append(prices)
            calls = min(_CALLS, effort.most_calls(4 * _ROUNDS))
            run = judge.run(np.array([number]), max(calls, GLANCE + 1), slopes=True)
            prices = prices + _PACE * (_asked(run.parts[0], problem.targets) - prices)
            if effort.sampling.progress:
                effort.sampling.progress(number / 2 / _ROUNDS)
        raced = [0, 1, *range(_ROUNDS - _RACED + 2, _ROUNDS + 1)]
        return decision.prices[race(problem, np.array(raced)[:, None])[0]]
    return None


def _asked(run: Measurement, targets: Floats) -> Floats:
    """(L,) the prices that one run's refusals ask for, with a mean of 1."""
    arrays = run.arrays
    worth = arrays.share * np.maximum(run.blocking / targets, 1)
    blame = np.bincount(
        arrays.entry_link, run.blame * worth[arrays.entry_demand], len(arrays.capacity)
    )
    asked = (_LEAST_PRICE + blame / (blame.mean() or 1)) ** _POWER
    return asked / asked.mean()


def route_table(given: Network, chosen: Network) -> pd.DataFrame:
    """As for fixed routes, of each demand's first route. It has `moved` if any of them has."""

    def first(routes: Sequence[Sequence[Sequence[int]]]) -> list[str]:
        return [", ".join(given.link_names[link] for link in own[0]) for own in routes]

    pairs = zip(given._routes, chosen._routes, strict=True)
    columns = {
        "route": first(chosen._routes),
        "hops": [len(own[0]) for own in chosen._routes],
        "moved": [before != after[: len(before)] for before, after in pairs],
        "given_route": first(given._routes),
    }
    return pd.DataFrame(columns, pd.Index(given.demand_names, name="demand"))
