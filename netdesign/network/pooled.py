"""An optical network as pools of units, which is only good for starting a search from."""

from dataclasses import replace

import numpy as np

from netdesign.network.failures import usable_routes, with_routes
from netdesign.network.network import Network

_ROUTES = 2  # for each demand; a formula is slow with many, and too hopeful


def pooled(network: Network) -> Network:
    """Without any spectrum. Each class takes the mean of its slots on the first routes."""
    if network.spectrum is None:
        return network
    arrays, count = network.arrays, len(network.classes)
    slots, weight = arrays.route_slots[arrays.route_number == 0], arrays.load + 1e-9
    sums = [np.bincount(arrays.demand_class, own, count) for own in (weight * slots, weight)]
    widths = np.rint(sums[0] / np.maximum(sums[1], 1e-300)).clip(1).astype(int).tolist()
    classes = (
        replace(own, bandwidth=width, source=None, max_loss=None, max_delay=None)
        for own, width in zip(network.classes, widths, strict=True)
    )
    routes = tuple(own[:_ROUTES] for own in usable_routes(network))
    demands = (with_routes(network, *pair) for pair in zip(network.demands, routes, strict=True))
    model = replace(network._model, spectrum=None, classes=tuple(classes), demands=tuple(demands))
    return network._as(model, routes)
