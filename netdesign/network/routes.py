"""Each demand's routes as link positions: given by name, or the shortest between its ends.

Routes are ordered by length, then by number of links, then by the position of their last-listed
link. That order has no ties, so a saved model means the same routes everywhere. The search is
Yen's; NetworkX's version takes neither parallel links nor a hop limit.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from netdesign.network.parsing import Fault
from netdesign.network.parts import Model

Route = tuple[int, ...]
_DEFAULT_PATHS = 3
_LENGTH_STEPS = 10**12  # lengths are compared to this many parts of the longest link


class _Path(NamedTuple):
    weight: int
    links: Route
    nodes: tuple[str, ...]


class _Graph:
    def __init__(self, model: Model) -> None:
        size = len(model.links)
        longest = max(link.length for link in model.links)
        step = 10.0 ** len(str(int(longest))) / _LENGTH_STEPS if longest >= 1 else 1e-15
        self.max_hops = model.routing.max_hops
        # One integer holds the three keys of the order.
        self.weights = [
            ((round(link.length / step) * (size + 1) + 1) << size) + (1 << index)
            for index, link in enumerate(model.links)
        ]
        self.arcs: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for index, link in enumerate(model.links):
            if link.ends:
                tail, head = link.ends
                self.arcs[tail].append((index, head))
                if not model.directed:
                    self.arcs[head].append((index, tail))

    def extend(
        self, root: _Path, banned: Collection[int] = (), goal: str | None = None
    ) -> dict[str, _Path]:
        """The shortest continuation of `root` to each node, stopping at `goal`."""
        best: dict[str, _Path] = {}
        fewest_hops = dict.fromkeys(root.nodes[:-1], -1)
        queue = [root]
        while queue and goal not in best:
            path = heapq.heappop(queue)
            node = path.nodes[-1]
            # Under a hop limit, a longer way to a node still matters if it has fewer links.
            hops = len(path.links) if self.max_hops else 0
            if fewest_hops.get(node, hops + 1) <= hops:
                continue
            fewest_hops[node] = hops
            best.setdefault(node, path)
            if hops == self.max_hops:
                continue
            for link, head in self.arcs[node]:
                if link not in banned and fewest_hops.get(head, hops + 1) > hops:
                    weight = path.weight + self.weights[link]
                    heapq.heappush(queue, _Path(weight, (*path.links, link), (*path.nodes, head)))
        return best

    def shortest(self, first: _Path, most: int) -> tuple[Route, ...]:
        """`first` and the next shortest routes between its ends, up to `most` in all."""
        goal = first.nodes[-1]
        found = [first]
        waiting: set[_Path] = set()
        while len(found) < most:
            last = found[-1]
            for hops in range(len(last.links)):
                shared = last.links[:hops]
                root = _Path(sum(self.weights[j] for j in shared), shared, last.nodes[: hops + 1])
                banned = {path.links[hops] for path in found if path.links[:hops] == shared}
                if detour := self.extend(root, banned, goal).get(goal):
                    waiting.add(detour)
            if not waiting:
                break
            found.append(min(waiting))
            waiting.remove(found[-1])
        return tuple(path.links for path in found)


def resolve_routes(model: Model) -> tuple[tuple[Route, ...], ...]:
    """The routes of each demand, in the order in which they are tried."""
    position = {link.name: index for index, link in enumerate(model.links)}
    routes: list[tuple[Route, ...]] = [()] * len(model.demands)
    wanted: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for index, demand in enumerate(model.demands):
        if demand.routes:
            routes[index] = tuple(tuple(map(position.__getitem__, r)) for r in demand.routes)
        elif demand.ends:
            wanted[demand.ends[0]].append((index, demand.ends[1]))
    if wanted:
        graph = _Graph(model)
        most = model.routing.paths or (1 if model.routing.policy == "fixed" else _DEFAULT_PATHS)
        for source, goals in wanted.items():
            tree = graph.extend(_Path(0, (), (source,)))
            between: dict[str, tuple[Route, ...]] = {}
            for index, goal in goals:
                if goal not in tree:
                    raise _no_route(model, index, source, goal)
                if goal not in between:
                    between[goal] = graph.shortest(tree[goal], most)
                routes[index] = between[goal]
    return tuple(routes)


def _no_route(model: Model, index: int, source: str, goal: str) -> Fault:
    hops = model.routing.max_hops
    fix = f" within max_hops of {hops}. Raise it, or add a link." if hops else ". Add a link."
    if model.directed:
        fix += " Links of a directed model lead one way only."
    name = model.demands[index].name
    return Fault(
        ("demands", index), f'demand "{name}" has no route from "{source}" to "{goal}"{fix}'
    )
