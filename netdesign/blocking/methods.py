"""Which method can take which model."""

from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.reduced_load import ReducedLoad
from netdesign.errors import ModelError, TooLargeError, named, require_choice
from netdesign.network.arrays import Floats
from netdesign.network.network import Network

METHODS = ("auto", "reduced-load")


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


def prepare(network: Network, method: str, capacity: Floats | None = None) -> Evaluator:
    """Lay out `method` for `network`. `capacity` is the most that it will be asked about."""
    require_traffic(network)
    require_choice("method", method, METHODS)
    _refuse_unhandled(network)
    kernel = ReducedLoad.of(network.arrays)
    most = kernel.link_model.most_capacity
    capacity = network.arrays.capacity if capacity is None else capacity
    if large := [name for name, c in zip(network.link_names, capacity, strict=True) if c > most]:
        raise TooLargeError(
            f"The capacity of {named('link', large)} is past {most:,} units, the limit where calls "
            "take more than one unit. Give bandwidths and capacities in a larger unit."
        )
    return Evaluator(network, "reduced-load", kernel)


def _refuse_unhandled(network: Network) -> None:
    if len(network.arrays.route_demand) > len(network.demands):
        raise ModelError(
            f'No method handles "{network.routing.policy}" routing. Use the policy "fixed".'
        )
    if network.reservation.applies_to == "all" and network.arrays.reservation.any():
        raise ModelError('No method handles trunk reservation. Remove "reservation".')
    if network.limits:
        raise ModelError('No method handles admission limits. Remove "limits".')
