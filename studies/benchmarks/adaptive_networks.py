"""The networks on which the adaptive-routing benchmarks run."""

from itertools import combinations

import numpy as np

import netdesign as nd

WIDTHS = (1, 2, 3)
CLASSES = [{"name": f"class{width}", "bandwidth": width} for width in WIDTHS]


def with_three_classes(name: str, spare: float, policy: str = "least-loaded") -> nd.Network:
    """An SNDlib network at a mean of 4 erlangs a pair, split over three classes, with three paths.

    Each link has `spare` more capacity than the traffic of the shortest routes, and at least 10.
    """
    network = nd.load(f"sndlib:{name}")
    model = network.with_scale(4 / network.arrays.load.mean()).to_dict()
    demands = [
        {"ends": demand["ends"], "class": own["name"], "load": demand["load"] / 3}
        for demand in model["demands"]
        for own in CLASSES
    ]
    network = nd.Network.from_dict({**model, "classes": CLASSES, "demands": demands})
    offered = network.arrays.units_on_links(network.arrays.load)
    return network.with_capacity(np.ceil((1 + spare) * offered).clip(10)).with_routing(
        policy, paths=3
    )


def full_mesh(nodes: int, capacity: int, load: float, policy: str = "least-loaded") -> nd.Network:
    """Three classes of `load` erlangs each between every pair, on direct and two-link routes."""
    links = [{"ends": ends, "capacity": capacity} for ends in combinations(range(nodes), 2)]
    routing = {"policy": policy, "paths": nodes - 1, "max_hops": 2}
    model = {"classes": CLASSES, "links": links, "routing": routing}
    return nd.Network.from_dict(model).with_uniform_traffic(load)
