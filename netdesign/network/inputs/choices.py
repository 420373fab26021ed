"""Changing one choice of a model, as an option does. One that can have no effect gets a note."""

from netdesign.errors import note, set_aside
from netdesign.network.network import Network


def routed(
    network: Network, policy: str | None = None, paths: int | None = None, order: str | None = None
) -> Network:
    """The rest of the model's routing section is kept."""
    given = {"policy": policy, "paths": paths, "order": order}
    section = {"policy": "fixed"} | network.to_dict().get("routing", {})
    section |= {key: own for key, own in given.items() if own is not None}
    earlier, network = network.routing.order, network.with_routing(**section)
    if all(demand.routes for demand in network.demands) and network.demands:
        set_aside("every demand lists its own routes", paths=paths)
    elif section["policy"] == "fixed" and section.get("order") != "units":
        set_aside("routing is fixed, so add --routing sequential or least-loaded", paths=paths)
    if section["policy"] != "fixed" and network.demands and not network.arrays.adaptive:
        set_aside("no demand has a second route", routing=policy)
    if order not in (None, earlier) and network.demands:
        unordered = network.with_routing(**section | {"order": earlier})
        set_aside("it changes no route", order=unordered._routes == network._routes)
    return network


def assigned(network: Network, rule: str) -> Network:
    """With another rule for which slots a call takes. Only a spectrum has one."""
    if network.spectrum is None:
        note(
            'assignment gives the model a plain "spectrum", so a call needs the same slots on '
            "every link of its route."
        )
    return network.with_spectrum(assignment=rule)
