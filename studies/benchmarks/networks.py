"""Published networks, and versions of them with modules, classes or tied links."""

import numpy as np
from scipy import spatial

import netdesign as nd


def at_two(name: str) -> nd.Network:
    """An SNDlib network at a mean of 2 erlangs a demand."""
    network = nd.load(f"sndlib:{name}")
    return network.with_scale(2 / network.arrays.load.mean())


def with_modules(network: nd.Network) -> nd.Network:
    """Modules of 16 and 64 units, of which the larger is a quarter cheaper by the unit."""
    model = network.to_dict()
    for link in model["links"]:
        price = link.pop("cost")
        link["modules"] = [{"size": 16, "cost": 16 * price}, {"size": 64, "cost": 48 * price}]
    return nd.Network.from_dict(model)


def with_classes(network: nd.Network, widths: tuple[int, ...] = (1, 2, 4, 8)) -> nd.Network:
    """Each class offers half as many units as the one class did."""
    model = network.to_dict()
    model["classes"] = [{"name": width, "bandwidth": width} for width in widths]
    model["demands"] = [
        {"ends": demand["ends"], "class": width, "load": demand["load"] / width / 2}
        for demand in model["demands"]
        for width in widths
    ]
    return nd.Network.from_dict(model)


def tied_pairs(network: nd.Network, pairs: int = 20) -> list[list[str]]:
    """Groups of two links each, from the first links of the model."""
    names = network.link_names[: 2 * pairs]
    return [list(pair) for pair in zip(names[::2], names[1::2], strict=False)]


def gabriel_graph(nodes: int) -> nd.Network:
    """Random points, joined where no other lies in the circle that has the two at its ends."""
    points = np.random.default_rng(0).random((nodes, 2)) * 100 * nodes**0.5
    triangles = spatial.Delaunay(points).simplices
    pairs = np.unique(np.sort(np.vstack([triangles[:, [k, k - 1]] for k in range(3)])), axis=0)
    lengths = np.linalg.norm(np.diff(points[pairs], axis=1)[:, 0], axis=1)
    nearest, _ = spatial.KDTree(points).query(points[pairs].mean(axis=1))
    kept = nearest > lengths / 2 * (1 - 1e-9)
    links = [
        {"ends": [f"R{a}", f"R{b}"], "length": length, "cost": length}
        for (a, b), length in zip(pairs[kept].tolist(), lengths[kept].tolist(), strict=True)
    ]
    return nd.Network.from_dict({"links": links, "demands": []})
