"""Which of the routes that were found a demand gets, and in what order."""

from collections.abc import Mapping
from functools import cache, cached_property

from netdesign.deferred import nx
from netdesign.network import spectrum
from netdesign.network.parts import Demand, Model
from netdesign.network.routing.paths import Route

_PARTS = 27_720  # whole numbers add up alike in any order, and this one has many divisors


class Ranking:
    """`searches` says, for each search of shortest paths that is needed, whether it is by hops.

    The routes of fewest units are sought among the shortest and those of fewest hops. The shortest
    also stand in for any of fewest hops that are out of reach. Routes of equal units are many,
    and the one over the least central links goes first: by length, NSFNET blocks a quarter more.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._order = model, model.routing.order
        self._limited = spectrum.efficiency(model.spectrum, float("inf")) == 0
        self.searches = [self._order != "length"]
        self.searches += [False] * (self._order == "units" or (self.searches[0] and self._limited))
        self._bandwidths = {own.name: own.bandwidth for own in model.classes}
        self._length = cache(lambda route: sum(model.links[link].length for link in route))

    def in_reach(self, routes: tuple[Route, ...]) -> tuple[Route, ...]:
        if not self._limited:
            return routes
        return tuple(
            r for r in routes if spectrum.efficiency(self._model.spectrum, self._length(r))
        )

    def best(self, found: tuple[Route, ...], demand: Demand, most: int) -> tuple[Route, ...]:
        """From the routes of all the `searches`, end to end."""
        found = self.in_reach(found)
        if len(self.searches) == 1:
            return found
        name = demand.call_class or self._model.classes[0].name

        def rank(route: Route) -> tuple[float, ...]:
            if self._order == "hops":
                return len(route), self._length(route)
            crowding = sum(self._crowding[link] for link in route)
            return self._units(route, name), crowding, self._length(route), len(route)

        return tuple(sorted(dict.fromkeys(found), key=rank)[:most])

    @cached_property
    def _crowding(self) -> list[int]:
        """For each link, how many pairs of nodes have it on a way of fewest hops, in `_PARTS`."""
        links = self._model.links
        graph = (nx.DiGraph if self._model.directed else nx.Graph)(k.ends for k in links if k.ends)
        nx.set_edge_attributes(graph, nx.edge_betweenness_centrality(graph, normalized=False), "by")
        return [round(_PARTS * graph.edges[k.ends]["by"]) if k.ends else 0 for k in links]

    def _units(self, route: Route, name: str) -> int:
        usual, model = self._bandwidths[name], self._model
        if model.spectrum is not None:
            return len(route) * spectrum.slots(model.spectrum, usual, self._length(route))
        own = (model.links[link].bandwidth or usual for link in route)
        return sum(b.get(name, usual) if isinstance(b, Mapping) else b for b in own)
