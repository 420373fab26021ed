"""The kernel that gives the product form of a network exactly, in the quickest way."""

from contextlib import suppress

import numpy as np

from netdesign.array_types import Ints
from netdesign.blocking.kernels.base import Kernel
from netdesign.blocking.kernels.callers_sum import CallersSum
from netdesign.blocking.kernels.linear_arrivals import linear_arrivals_kernel
from netdesign.blocking.kernels.product_form import ProductForm
from netdesign.blocking.kernels.reduced_load import fixed_routes_kernel
from netdesign.errors import TooLargeError
from netdesign.network.network import Network
from netdesign.values import MAX_OCCUPANCY


def exact_kernel(
    network: Network, ceiling: Ints | None, most_edges: int, roomy: bool = False
) -> Kernel | None:
    """A kernel for capacities up to `ceiling`, or None if its sum would have too many terms.

    If it is `roomy`, a small sum is padded to one of a few shapes, which other capacities share.
    """
    arrays = network.arrays
    binding = np.ones(len(network.links), bool)
    if ceiling is None:
        # A link that holds all that the limits let in never blocks.
        ceiling = arrays.capacity.astype(np.int64)
        most_calls = np.full(len(arrays.load), 1e18)
        np.minimum.at(most_calls, arrays.member_demand, arrays.limit_size[arrays.member_limit])
        binding = arrays.units_on_links(most_calls) > ceiling
    met = np.append(arrays.entry_demand[binding[arrays.entry_link]], arrays.member_demand)
    if np.bincount(met).max() == 1:
        # Nothing thins anything else, so reduced load is exact.
        if not arrays.varied.any():
            return fixed_routes_kernel(network, binding)
        with suppress(TooLargeError):
            return linear_arrivals_kernel(network, ceiling, binding)
    if ceiling[binding].max(initial=0) > MAX_OCCUPANCY:
        return None
    if not arrays.poisson:
        return CallersSum.of(arrays, ceiling, binding, most_edges)
    kernel = ProductForm.of(arrays, ceiling, binding, most_edges)
    return kernel.roomy() if kernel and roomy else kernel
