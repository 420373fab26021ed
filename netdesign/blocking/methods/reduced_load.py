"""The reduced-load approximation: one kernel for fixed routes, and one for all other models."""

from typing import TYPE_CHECKING

from netdesign.blocking.methods.method import Layout, Method, Variation
from netdesign.blocking.numerics.tolerances import ROUTING_TOLERANCE
from netdesign.network import features

if TYPE_CHECKING:
    from netdesign.array_types import Floats
    from netdesign.network.network import Network

# Past this work a kernel has coarse levels of room, whose error dwarfs a looser tolerance.
_COARSE_WORK, _COARSE_TOLERANCE = 200_000, 1e-7
_LIGHT = 0.05  # mean blocking below which links that fill together matter; see docs/accuracy.md


def _layout(network: "Network", variation: Variation) -> Layout:
    from netdesign.blocking.kernels.linear_arrivals import linear_arrivals_kernel
    from netdesign.blocking.kernels.reduced_load import fixed_routes_kernel
    from netdesign.blocking.kernels.state_dependent import StateDependent
    from netdesign.blocking.link.occupancy import table_top

    if not features.by_state(network, variation.reservation):
        bistable = network.arrays.redials_may_tip
        if network.arrays.varied.any():
            return Layout(linear_arrivals_kernel(network, variation.ceiling), bistable=bistable)
        return Layout(fixed_routes_kernel(network), bistable=bistable)
    top, reserving = table_top(network, variation.ceiling), variation.reservation
    kernel = StateDependent.of(
        network,
        top,
        reserving or network.arrays.reserving,
        variation.fractional,
        variation.unvaried,
    )
    coarse = kernel.work > _COARSE_WORK and not variation.fractional
    return Layout(kernel, _COARSE_TOLERANCE if coarse else ROUTING_TOLERANCE, kernel.bistable)


def _tabulates(network: "Network") -> bool:
    return features.by_state(network) or bool(network.arrays.varied.any())


def _warning(network: "Network", blocking: "Floats") -> str | None:
    arrays, check = network.arrays, 'Check it with the method "simulation".'
    if arrays.adaptive and arrays.rate @ blocking < _LIGHT * arrays.rate.sum():
        return (
            f"Under adaptive routing, blocking this low can be understated many times over. {check}"
        )
    if arrays.quick_redials:
        return (
            "This method takes retry_delay to be long, but redials this soon meet the congestion "
            f"that refused them, so blocking can be understated by more than a fifth. {check}"
        )
    if features.RETRY_DELAY in features.features_of(network):
        return "This method takes retry_delay to be long, which understates blocking a little."
    return None


REDUCED_LOAD = Method(
    name="reduced-load",
    about="Blocking is approximated by the reduced-load fixed point, which takes links to block "
    "independently. Simulation is the check on it.",
    takes=features.PRODUCT_FORM
    | features.ROUTING
    | {features.RESERVATION}
    | features.ANY_CALLERS - {features.ROUTED_BURSTS},
    layout=_layout,
    derivatives=True,
    bounds=features.PRODUCT_FORM,
    warning=_warning,
    tabulates=_tabulates,
    smooth=lambda network: not _tabulates(network) and network.arrays.bandwidth.max() == 1,
    conserves=True,
    probes=True,
)
