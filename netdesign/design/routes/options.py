"""The routes that each demand may take, and a choice among them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.errors import ModelError, named, note
from netdesign.network import features
from netdesign.network.failures import with_routes
from netdesign.network.network import Network
from netdesign.network.parts import CallClass, Demand
from netdesign.network.routing.kept_routes import Key, keys_of, shared_places
from netdesign.network.routing.paths import PathsTo, Route
from netdesign.network.routing.routes import graph_of, hop_limit

Choice = tuple[Route, ...]  # a route for each demand

_TAKEN = features.PRODUCT_FORM | {features.RESERVATION}


class Options:
    """The D demands of P periods on L links. One that is in several periods has one route in all.

    A demand that lists routes may take any of those. Any other may take any path between its ends
    that is within its hop limit. The demands of the first period come first, in their order.

    Attributes
    ----------
    names : list of str
        Of the demands.
    given : Choice
        The routes that they take as they are.
    load, targets : Floats
        (P, D) erlangs; and blocking targets, with 1 where there is none.
    width : Floats
        (S, L) the units that a call of each of S kinds takes, and `kind` (D,) each demand's row.
    """

    def __init__(self, periods: Sequence[Network], idle: bool = False) -> None:
        """If the first period is `idle`, its demands count, but not its loads or targets."""
        for period in periods:
            _require_fixed_routes(period)
        model = periods[0]._model
        self.link_names = periods[0].link_names
        self._shared = shared_places(period._model for period in periods)
        self._position: dict[Key, int] = {}
        self._demands: list[Demand] = []
        self._classes: list[CallClass] = []
        self._own: list[tuple[Route, ...]] = []
        key_named: dict[str, Key] = {}
        for period in periods:
            keys = keys_of(period._model, self._shared)
            for index, (key, demand) in enumerate(zip(keys, period.demands, strict=True)):
                call_class = period.classes[period.arrays.demand_class[index]]
                if self._position.setdefault(key, len(self._demands)) == len(self._demands):
                    self._demands.append(demand)
                    self._classes.append(call_class)
                    self._own.append(tuple(dict.fromkeys(period._routes[index])))
                first = self._demands[position := self._position[key]]
                is_alike = (first.routes, first.max_hops) == (demand.routes, demand.max_hops)
                is_alike &= self._classes[position].bandwidth == call_class.bandwidth
                if key_named.setdefault(demand.name, key) != key or not is_alike:
                    raise ModelError(
                        f'A chosen route holds in every period, but demand "{demand.name}" has '
                        "other ends, class, routes or max_hops in one than in another. Make them "
                        "alike, or leave the routes as they are."
                    )
        self.names = [demand.name for demand in self._demands]
        self.given: Choice = tuple(own[0] for own in self._own)
        self._hops = [hop_limit(model, demand) for demand in self._demands]
        self._graph, self._node = graph_of(model)

        self.load = np.zeros((len(periods), len(self.given)))
        self.targets = np.ones(self.load.shape)
        self.kind = np.zeros(len(self.given), np.int64)
        kinds: dict[tuple[int, ...], int] = {}
        for number, period in enumerate(periods):
            arrays, own = period.arrays, self.positions_of(period)
            self.load[number, own], self.targets[number, own] = arrays.load, arrays.targets
            rows = [kinds.setdefault(tuple(row), len(kinds)) for row in arrays.bandwidth.tolist()]
            self.kind[own] = np.array(rows)[arrays.demand_class]
        self.load, self.targets = self.load[idle:], self.targets[idle:]
        self.width: Floats = np.array(list(kinds), float)
        held = [name for demand, name in enumerate(self.names) if not self.is_free(demand)]
        if held and model.routing.keep_routes:
            note(
                f"There is only one listed route for {named('demand', held)}, and it stays. If an "
                "earlier design chose it, start from the original model to choose afresh."
            )

    def positions_of(self, period: Network) -> Ints:
        """Where each demand of one of the periods is among the D."""
        return np.array([self._position[key] for key in keys_of(period._model, self._shared)])

    def has_ends(self, demand: int) -> bool:
        """False if the demand is known only by its listed routes."""
        return self._demands[demand].ends is not None

    def is_free(self, demand: int) -> bool:
        """False if the demand lists one route, and so has no choice."""
        return not self._demands[demand].routes or len(self._own[demand]) > 1

    def in_order(
        self, demand: int, weights: Sequence[float], trees: dict[int, PathsTo] | None = None
    ) -> Iterator[Route]:
        """Every route that the demand may take, the lightest first by the links' `weights` (L,).

        `trees` keeps work for other demands, as long as the weights stay the same.
        """
        own = self._demands[demand]
        if own.routes or own.ends is None:
            return iter(sorted(self._own[demand], key=lambda r: sum(map(weights.__getitem__, r))))
        source, goal = (self._node[end] for end in own.ends)
        trees = {} if trees is None else trees
        if goal not in trees:
            trees[goal] = PathsTo(goal, self._graph._replace(weights=weights))
        return trees[goal].paths(source, self._hops[demand])

    def every(self, most: int) -> list[list[Route]] | None:
        """All routes of each demand, unless they can be combined in more than `most` ways."""
        found, trees = [], dict[int, PathsTo]()
        for demand in range(len(self.given)):
            found.append(list(islice(self.in_order(demand, self._graph.weights, trees), most + 1)))
            if not (most := most // len(found[-1])):
                return None
        return found

    def applied(self, choice: Choice, network: Network) -> Network:
        """One of the periods, at any scale and with any targets, on these routes.

        A demand that is moved lists its route. If it listed several, the others follow in their
        old order, so that a failure still finds them. Other traffic will keep the routes.
        """
        if choice == self.given:
            return network
        demands, routes = list(network.demands), list(network._routes)
        for index, own in enumerate(self.positions_of(network).tolist()):
            if choice[own] != self.given[own]:
                routes[index] = self._listed(own, choice[own])
                demands[index] = with_routes(network, demands[index], routes[index])
        routing = replace(network.routing, keep_routes=True)
        changed = network._with(demands=tuple(demands), routing=routing)
        return replace(changed, _routes=tuple(routes))

    def completed(self, choice: Choice, network: Network) -> Network:
        """A network on these routes, with the moved demands that only other periods have.

        Those have no load and no target. They are there so that their routes are not lost.
        """
        present, keys = set(self.positions_of(network).tolist()), list(self._position)
        # Demands that share a place are told apart only if all of them are there.
        moved = {key[0] for d, key in enumerate(keys) if choice[d] != self.given[d]}
        absent = [d for d, key in enumerate(keys) if d not in present and key[0] in moved]
        if not absent:
            return network
        classes = {own.name: own for own in network.classes}
        demands, routes = list(network.demands), list(network._routes)
        for index in absent:
            name = classes.setdefault(self._classes[index].name, self._classes[index]).name
            demand = replace(self._demands[index], call_class=name, load=0.0, max_blocking=None)
            routes.append(self._listed(index, choice[index]))
            demands.append(with_routes(network, demand, routes[-1]))
        changed = network._with(demands=tuple(demands), classes=tuple(classes.values()))
        return replace(changed, _routes=tuple(routes))

    def _listed(self, demand: int, route: Route) -> tuple[Route, ...]:
        others = self._own[demand] if self._demands[demand].routes else ()
        return (route, *(other for other in others if other != route))


def combinations(every: Sequence[Sequence[Route]]) -> Ints:
    """(N, D) all the ways to pick one of `every` demand's routes, by position."""
    sizes = np.array([len(own) for own in every])
    return np.arange(sizes.prod())[:, None] // np.cumprod([1, *sizes[:-1]]) % sizes


def picked(every: Sequence[Sequence[Route]], picks: Ints) -> Choice:
    """The routes of one of the `combinations`."""
    return tuple(own[pick] for own, pick in zip(every, picks.tolist(), strict=True))


def _require_fixed_routes(network: Network) -> None:
    if network.routing.policy != features.FIXED:
        raise ModelError(
            "Choosing routes gives each demand one fixed route, and under "
            f'"{network.routing.policy}" routing each call picks its own. Make the routing fixed, '
            'with with_routing("fixed") or --routing fixed, or leave the routes as they are.'
        )
    features.require_only(
        network,
        _TAKEN,
        "Routes cannot be chosen for a model with {}. Leave that out to choose them, and then use "
        "design_capacity on those routes.",
    )
