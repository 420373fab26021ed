"""The demands that failures leave without a route, and what would give them one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netdesign.deferred import nx
from netdesign.errors import named
from netdesign.network.cases import Cases, Situation
from netdesign.network.failures import ends_of, in_service
from netdesign.network.network import Network
from netdesign.network.spectrum import efficiency


class CutOff(NamedTuple):
    """One demand in one failure. `load` is its largest in any case, in erlangs.

    `mending_link` is a link of the model that would give it a route, if there is one, and `remedy`
    says how.
    """

    failed_link: str
    demand: str
    load: float
    mending_link: str | None
    remedy: str


def cut_off_demands(cases: Cases) -> list[CutOff]:
    """In the order of the failures."""
    found: dict[tuple[str, str], CutOff] = {}
    for situation in cases.situations:
        mender = None
        for index in situation.cut_off:
            demand = situation.whole.demands[index]
            key = str(situation.case.failed_link), demand.name
            if key not in found:
                mender = mender or _Mender(situation, cases.reroute)
                found[key] = CutOff(*key, 0.0, *mender.remedy(index))
            found[key] = found[key]._replace(load=max(found[key].load, demand.load))
    return list(found.values())


def left_out(cases: Cases) -> str | None:
    """A warning for a result that has no table of the demands that are cut off."""
    if not (lost := cut_off_demands(cases)):
        return None
    demands = list(dict.fromkeys(own.demand for own in lost))
    failures = list(dict.fromkeys(own.failed_link for own in lost))
    return (
        f"There is no route for {named('demand', demands)} under {named('failure', failures)}. "
        "A demand that is cut off is left out of that case."
    )


class _Mender:
    def __init__(self, situation: Situation, reroute: bool) -> None:
        self._network, self._detour, self._reroute = situation.whole, situation.detour, reroute
        self._closed = set(np.flatnonzero(~in_service(self._network)).tolist())
        self._graph = _graph_without(self._network, self._detour.dead)
        self._nodes_down = situation.nodes_down

    def remedy(self, index: int) -> tuple[str | None, str]:
        network, names = self._network, self._network.link_names
        ends, failed = ends_of(network, index), sorted(self._detour.dead)
        way = self._detour.routes[index][0] if index in self._detour.routes else self._way(ends)
        if closed := [names[link] for link in way if link in self._closed]:
            return closed[0], f"Raise the max_capacity of {named('link', closed)} from 0."
        if way:
            others = [link for link in way if link not in network._routes[index][0]] or way
            over = named("link", [names[link] for link in way])
            allow = "Allow rerouting" if not self._reroute else f"Raise max_hops to {len(way)}"
            length = sum(network.links[link].length for link in way)
            if not efficiency(network.spectrum, length):
                allow = f"Add a modulation with a reach of {length:g}"
            return names[others[0]], f"{allow}, for a route over {over}."
        if down := [node for node in ends or () if node in self._nodes_down]:
            return None, f'No link can help a demand that ends at "{down[0]}".'
        on_route = [link for link in network._routes[index][0] if link in failed]
        mending = on_route if len(on_route) == 1 else [k for k in failed if self._joins(k, ends)]
        if not mending:
            return None, "Add a route that avoids the failure: no one link of the model would do."
        name = names[mending[0]]
        return name, f'The model has no way round link "{name}". Protect it, or add one beside it.'

    def _way(self, ends: tuple[str, str] | None) -> list[int]:
        """The links of a path of fewest hops round the failure; none if there is no path."""
        if not ends or not nx.has_path(self._graph, *ends):
            return []
        nodes = nx.shortest_path(self._graph, *ends)
        return [self._graph.edges[hop]["link"] for hop in nx.utils.pairwise(nodes)]

    def _joins(self, link: int, ends: tuple[str, str] | None) -> bool:
        """Whether there would be a path if this link alone had not failed."""
        graph = _graph_without(self._network, self._detour.dead - {link})
        return ends is not None and nx.has_path(graph, *ends)


def _graph_without(network: Network, dead: frozenset[int]) -> nx.Graph:
    graph = nx.DiGraph() if network.directed else nx.Graph()
    graph.add_nodes_from(network.nodes)
    for index, link in enumerate(network.links):
        if link.ends is None or index in dead:
            continue
        # Of parallel links, one that may have capacity is kept.
        if link.max_capacity != 0 or not graph.has_edge(*link.ends):
            graph.add_edge(*link.ends, link=index)
    return graph
