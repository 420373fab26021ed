"""What a computation may need of a network, and the refusal if it is not so."""

from netdesign.errors import ModelError, named, sentences
from netdesign.network.network import Network

ABOUT_PACKETS = "Packets do not change blocking. Use rank to measure their delay."


def warning_for_calls(network: Network) -> str | None:
    """For a result that has only calls in it."""
    return sentences(ABOUT_PACKETS if network.data.queues else None, network.warning)


def require_traffic(network: Network) -> None:
    """Refuse what is not a network, or has no demands."""
    if not isinstance(network, Network):
        raise ModelError(
            f"Expected a Network, not a {type(network).__name__}. "
            "Make one with netdesign.load or Network.from_dict."
        )
    if not network.demands:
        raise ModelError(
            f"{network.name or 'The model'} has no demands. Give it some with with_traffic, "
            "with_uniform_traffic or with_gravity_traffic (--traffic, --uniform-load or "
            "--gravity-load on the command line). If a table's column of loads was dropped, name "
            "it with --columns load=HEADER, or calls=HEADER,holding=HEADER."
        )


def require_capacity(network: Network) -> None:
    """Refuse a network whose capacities are still to be designed."""
    require_traffic(network)
    if unsized := [link.name for link in network.links if link.capacity is None]:
        raise ModelError(
            f"There is no capacity on {named('link', unsized)}. Give one (with_capacity in Python, "
            "--capacity on the command line), or design the capacities first."
        )
