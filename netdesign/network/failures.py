"""A network with some links out of service."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from netdesign.array_types import Flags
from netdesign.deferred import nx
from netdesign.network.network import Network
from netdesign.network.parts import Demand, Link, Model
from netdesign.network.routing.routes import Route, resolve_routes


class Failure(NamedTuple):
    """`rerouted` and `disconnected` are positions of demands."""

    network: Network
    rerouted: tuple[int, ...] = ()
    disconnected: tuple[int, ...] = ()


class Detour(NamedTuple):
    """What a failure does to the routes, which is the same whatever the loads and targets are.

    Links and demands are given by position.
    """

    dead: frozenset[int]
    routes: dict[int, tuple[Route, ...]]  # of the demands that are rerouted
    disconnected: tuple[int, ...]

    def applied_to(self, network: Network) -> Failure:
        """`network` must have the links and routes of the one that the detour was found for."""
        model, routes = network._model, list(network._routes)
        demands = list(model.demands)
        for index, own in self.routes.items():
            routes[index], demands[index] = own, with_routes(network, demands[index], own)
        for index in self.disconnected:
            demands[index] = replace(demands[index], max_blocking=None)
        links = tuple(
            replace(link, capacity=0, installed=0, max_capacity=0) if index in self.dead else link
            for index, link in enumerate(model.links)
        )
        failed = replace(model, links=links, demands=tuple(demands))
        rerouted = tuple(self.routes)
        return Failure(network._as(failed, tuple(routes)), rerouted, self.disconnected)


def fail(network: Network, names: Collection[str], reroute: bool = True) -> Failure:
    """The named links get no capacity, and none can be bought for them.

    With `reroute`, generated routes are generated again without those links. A demand that lists
    routes keeps those that survive, or if none does, takes the shortest between its ends.

    A demand with no way left stays on its broken routes, where every call is lost and counts in
    the mean. It loses its target, which no design could meet.
    """
    return detour(network, names, reroute).applied_to(network)


def detour(network: Network, names: Collection[str], reroute: bool) -> Detour:
    """The routes that `fail` gives."""
    dead = {index for index, name in enumerate(network.link_names) if name in names}
    routes = usable_routes(network)
    hit = [d for d, own in enumerate(routes) if any(dead.intersection(route) for route in own)]
    others = _other_routes(network, dead, hit) if reroute and hit else {}
    lost = (d for d in hit if d not in others and all(dead.intersection(r) for r in routes[d]))
    return Detour(frozenset(dead), others, tuple(lost))


def usable_routes(network: Network) -> Sequence[tuple[Route, ...]]:
    """The routes of each demand that its policy can take."""
    if network.routing.policy == "fixed":
        return [own[:1] for own in network._routes]
    return network._routes


def with_routes(network: Network, demand: Demand, routes: Sequence[Route]) -> Demand:
    """A demand of `network` that lists these routes."""
    names = network.link_names
    return replace(demand, routes=tuple(tuple(names[link] for link in route) for route in routes))


def in_service(network: Network) -> Flags:
    """(L,) false for a link that can have no capacity, as a failed one cannot."""
    return np.array([link.max_capacity != 0 for link in network.links])


def ends_of(network: Network, index: int) -> tuple[str, str] | None:
    """The ends of a demand, or else those of its first route if that is a path."""
    if ends := network.demands[index].ends:
        return ends
    return _ends_of([network.links[link] for link in network._routes[index][0]], network.directed)


def _other_routes(network: Network, dead: set[int], hit: list[int]) -> dict[int, tuple[Route, ...]]:
    model, found, wanted = network._model, {}, {}
    # Links keep their places, so that ties between routes are broken as before.
    links = tuple(
        replace(link, ends=None) if index in dead else link
        for index, link in enumerate(model.links)
    )
    graph = nx.DiGraph() if model.directed else nx.Graph()
    graph.add_nodes_from(network.nodes)
    graph.add_edges_from(link.ends for link in links if link.ends)
    hops_from = cache(lambda node: nx.single_source_shortest_path_length(graph, node))
    for index in hit:
        demand, own = model.demands[index], network._routes[index]
        if demand.routes and (left := tuple(route for route in own if dead.isdisjoint(route))):
            found[index] = left
            continue
        ends = ends_of(network, index)
        if ends and ends[0] in graph and _joined(model, demand, ends[1], hops_from(ends[0])):
            wanted[index] = replace(demand, ends=ends, routes=None)
    generated = resolve_routes(replace(model, links=links, demands=tuple(wanted.values())), False)
    return found | {index: own for index, own in zip(wanted, generated, strict=True) if own}


def _joined(model: Model, demand: Demand, goal: str, hops: Mapping[str, int]) -> bool:
    limits = filter(None, (demand.max_hops, model.routing.max_hops))
    return bool(hops.get(goal)) and all(hops[goal] <= most for most in limits)


def _ends_of(route: list[Link], directed: bool) -> tuple[str, str] | None:
    """The ends of a route that is a path. Other sets of links, such as trees, have none."""
    hops = [link.ends for link in route if link.ends]
    visits = Counter(node for hop in hops for node in hop)
    ends = [node for node, times in visits.items() if times == 1]
    if len(hops) < len(route) or len(ends) != 2 or len(visits) != len(hops) + 1:
        return None
    graph = (nx.DiGraph if directed else nx.Graph)(hops)
    for source, goal in (ends, ends[::-1]):
        if nx.has_path(graph, source, goal) and nx.is_weakly_connected(graph.to_directed()):
            return source, goal
    return None
