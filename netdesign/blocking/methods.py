"""Which method can take which model."""

import numpy as np

from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.kernel import Kernel
from netdesign.blocking.product_form import ProductForm
from netdesign.blocking.reduced_load import ReducedLoad
from netdesign.errors import ModelError, TooLargeError, named, require_choice
from netdesign.network.arrays import Flags, Ints
from netdesign.network.network import Network
from netdesign.network.values import MAX_OCCUPANCY

METHODS = ("auto", "exact", "reduced-load")

_CHEAP_EDGES = 10**7
_MOST_EDGES = 6 * 10**7


def require_traffic(network: Network) -> None:
    """Refuse what is not a network, or has no demands."""
    if not isinstance(network, Network):
        raise ModelError(
            f"Expected a Network, not a {type(network).__name__}. "
            "Make one with netdesign.load or Network.from_dict."
        )
    if not network.demands:
        raise ModelError(
            f"{network.name or 'The model'} has no demands. List some, or give it uniform traffic "
            "(with_uniform_traffic in Python, --uniform-load on the command line)."
        )


def require_capacity(network: Network) -> None:
    """Refuse a network whose capacities are still to be designed."""
    require_traffic(network)
    if unsized := [link.name for link in network.links if link.capacity is None]:
        raise ModelError(
            f"There is no capacity on {named('link', unsized)}. Give one (with_capacity in Python, "
            "--capacity on the command line), or design the capacities first."
        )


def prepare(
    network: Network, method: str, ceiling: Ints | None = None, *, repeated: bool = False
) -> Evaluator:
    """Lay out `method` for `network`.

    If capacities are to vary, `ceiling` is the most that the exact method must allow for.
    For `repeated` solves, "auto" asks more of the exact method before it calls it cheap.
    """
    require_traffic(network)
    require_choice("method", method, METHODS)
    require_product_form(network, "Evaluation")
    if method != "reduced-load":
        kernel = _exact(
            network,
            ceiling,
            _CHEAP_EDGES // (4 if repeated else 1) if method == "auto" else _MOST_EDGES,
        )
        if kernel is not None:
            return Evaluator(network, "exact", kernel)
        if method == "exact":
            raise TooLargeError(
                f"The exact sum for {network.name or 'this network'} would not fit in memory: too "
                'many routes cross. Use the method "reduced-load".'
            )
    return Evaluator(
        network, "reduced-load", _reduced_load(network, np.ones(len(network.links), bool))
    )


def _reduced_load(network: Network, binding: Flags) -> ReducedLoad:
    kernel = ReducedLoad.of(network.arrays, binding)
    most = kernel.link_model.most_capacity
    if large := [link.name for link in network.links if (link.capacity or 0) > most]:
        raise TooLargeError(
            f"The capacity of {named('link', large)} is past {most:,} units, the limit where calls "
            "take more than one unit. Give bandwidths and capacities in a larger unit."
        )
    return kernel


def _exact(network: Network, ceiling: Ints | None, most_edges: int) -> Kernel | None:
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
        return _reduced_load(network, binding)  # nothing thins anything else, so it is exact
    if ceiling[binding].max(initial=0) > MAX_OCCUPANCY:
        return None
    return ProductForm.of(arrays, ceiling, binding, most_edges)


def require_product_form(network: Network, what: str) -> None:
    """Refuse the parts of a model that break the product form."""
    if len(network.arrays.route_demand) > len(network.demands):
        raise ModelError(
            f'{what} needs fixed routes, not "{network.routing.policy}" routing. '
            'Use the policy "fixed".'
        )
    if network.reservation.applies_to == "all" and network.arrays.reservation.any():
        raise ModelError(f'{what} cannot take trunk reservation. Remove "reservation".')
