"""Exact blocking: the sum over the product form, or else the whole Markov chain."""

from typing import TYPE_CHECKING

from netdesign.blocking.methods.method import Layout, Method, Variation
from netdesign.errors import TooLargeError
from netdesign.network import features

if TYPE_CHECKING:
    from netdesign.array_types import Floats
    from netdesign.network.network import Network

# Terms of the sum: those that take about a second, and those that still fit in memory.
_CHEAP_TERMS, _MOST_TERMS = 10**7, 6 * 10**7
_REPEATED_SHARE = 4  # a search solves so often that only a quarter as many terms are cheap
# States of a chain: those whose derivatives take about a second, and those for a whole search.
_CHEAP_STATES, _REPEATED_STATES = 20_000, 2500


def _cheap_layout(network: "Network", variation: Variation) -> Layout | None:
    if features.by_state(network, variation.reservation):
        return _chain(network, variation, _REPEATED_STATES if variation.repeated else _CHEAP_STATES)
    most_terms = _CHEAP_TERMS // (_REPEATED_SHARE if variation.repeated else 1)
    return _within(network, variation, most_terms)


def _layout(network: "Network", variation: Variation) -> Layout:
    from netdesign.blocking.kernels.chain_kernel import MOST_STATES

    name = network.name or "this network"
    if features.by_state(network, variation.reservation):
        if (layout := _chain(network, variation, MOST_STATES)) is None:
            raise TooLargeError(
                f"With adaptive routing or reservation, the exact method solves a Markov chain, "
                f'and that of {name} has too many states. Use the method "simulation", or '
                '"reduced-load".'
            )
    elif (layout := _within(network, variation, _MOST_TERMS)) is None:
        raise TooLargeError(
            f"The exact sum for {name} would not fit in memory: too many routes cross. Use the "
            'method "reduced-load".'
        )
    return layout


def _chain(network: "Network", variation: Variation, most_states: int) -> Layout | None:
    from netdesign.blocking.kernels.chain_kernel import chain_kernel

    kernel = chain_kernel(network, variation.typical, most_states)
    return None if kernel is None else Layout(kernel)


def _warning(network: "Network", blocking: "Floats") -> str | None:
    if features.by_state(network):
        return "This is exact for exponential holding times. For others, use simulate."
    return None


def _within(network: "Network", variation: Variation, most_terms: int) -> Layout | None:
    from netdesign.blocking.kernels.exact import exact_kernel

    kernel = exact_kernel(network, variation.ceiling, most_terms, variation.unvaried)
    return None if kernel is None else Layout(kernel, bistable=network.arrays.redials_may_tip)


EXACT = Method(
    name="exact",
    about="Blocking is computed from the network's stationary distribution, with no "
    "approximation. With adaptive routing or reservation, holding times are exponential.",
    takes=features.PRODUCT_FORM | features.ROUTING | features.CALLERS | {features.RESERVATION},
    layout=_layout,
    cheap_layout=_cheap_layout,
    exact=True,
    derivatives=True,
    conserves=True,
    warning=_warning,
    tabulates=lambda network: not features.by_state(network),
    smooth=lambda network: False,
)
