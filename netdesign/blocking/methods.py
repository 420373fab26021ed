"""Which method can take which model."""

import numpy as np

from netdesign.blocking.asymptotic import Asymptotic
from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.kernel import Kernel
from netdesign.blocking.links import LinkModel, width_rows
from netdesign.blocking.most_congested import MostCongested
from netdesign.blocking.product_form import ProductForm
from netdesign.blocking.reduced_load import ReducedLoad
from netdesign.blocking.state_dependent import StateDependent
from netdesign.errors import ModelError, TooLargeError, named, require_choice
from netdesign.network.arrays import Flags, Ints
from netdesign.network.network import Network
from netdesign.network.requirements import breaks_product_form, require_traffic
from netdesign.network.values import MAX_OCCUPANCY

METHODS = ("auto", "exact", "reduced-load", "most-congested-link", "asymptotic")

_CHEAP_EDGES = 10**7
_MOST_EDGES = 6 * 10**7
_MOST_TABLE = 2 * 10**7
_ADAPTIVE_TOLERANCE = 1e-9
_LARGE, _LARGE_TOLERANCE = 200_000, 1e-7  # on large networks, coarser levels of room err far more


def prepare(
    network: Network,
    method: str,
    ceiling: Ints | None = None,
    *,
    repeated: bool = False,
    reserving: bool = False,
    fractional: bool = False,
) -> Evaluator:
    """Lay out `method` for `network`, or refuse it by name.

    If capacities are to vary, `ceiling` is the most that a method with tables must allow for. For
    `repeated` solves, "auto" asks more of the exact method before it calls it cheap. `reserving`
    says that reservation is to vary, and `fractional` that capacities may be so, or be
    differentiated.
    """
    require_traffic(network)
    require_choice("method", method, METHODS)
    breach = breaks_product_form(network) or ("trunk reservation" if reserving else None)
    reserving = reserving or network.arrays.reserving
    if method in ("most-congested-link", "asymptotic"):
        _require_published(network, method, reserving)
        if method == "asymptotic":
            top = _table_top(network, ceiling) if network.arrays.adaptive else 0
            return Evaluator(network, method, Asymptotic.of(network, top), _ADAPTIVE_TOLERANCE)
        published = MostCongested.of(network, _table_top(network, ceiling), reserving)
        return Evaluator(network, method, published, _ADAPTIVE_TOLERANCE)
    if breach:
        if method == "exact":
            raise ModelError(
                f'There is no exact formula with {breach}. Use the method "reduced-load", or '
                "simulate."
            )
        model = StateDependent.of(network, _table_top(network, ceiling), reserving, fractional)
        tolerance = (
            _LARGE_TOLERANCE if model.work > _LARGE and not fractional else _ADAPTIVE_TOLERANCE
        )
        return Evaluator(network, "reduced-load", model, tolerance, model.bistable)
    if method != "reduced-load":
        cheap = _CHEAP_EDGES // (4 if repeated else 1)
        if (
            kernel := _exact(network, ceiling, cheap if method == "auto" else _MOST_EDGES)
        ) is not None:
            return Evaluator(network, "exact", kernel)
        if method == "exact":
            raise TooLargeError(
                f"The exact sum for {network.name or 'this network'} would not fit in memory: too "
                'many routes cross. Use the method "reduced-load".'
            )
    return Evaluator(
        network, "reduced-load", _reduced_load(network, np.ones(len(network.links), bool))
    )


def _require_published(network: Network, method: str, reserving: bool) -> None:
    policy, part = network.routing.policy, None
    if network.limits:
        part = "limits"
    elif method == "asymptotic" and reserving:
        part = "trunk reservation"
    elif policy not in ("least-loaded", "least-cost") and (
        network.arrays.adaptive or method != "asymptotic"
    ):
        part = f'"{policy}" routing'
    if part:
        raise ModelError(
            f'The {method} method does not take {part}. Use the method "reduced-load".'
        )


def _table_top(network: Network, ceiling: Ints | None) -> int:
    """The largest capacity, for a method that tabulates each link's free units."""
    arrays = network.arrays
    capacity = arrays.capacity if ceiling is None else ceiling
    top, widest = int(capacity.max()), int(arrays.bandwidth.max())
    size = (top + widest) * len(capacity) * max(len(np.unique(arrays.bandwidth)), widest / 16)
    if top > MAX_OCCUPANCY or size > _MOST_TABLE:
        raise TooLargeError(
            f"With adaptive routing or reservation, {top:,} units on link "
            f'"{network.link_names[capacity.argmax()]}" '
            "are more than can be tabulated. Use a larger unit, or simulate."
        )
    return top


def _reduced_load(network: Network, binding: Flags) -> ReducedLoad:
    link_model = LinkModel.of(width_rows(network.arrays)[0], len(network.links))
    most = link_model.most_capacity
    if large := [link.name for link in network.links if (link.capacity or 0) > most]:
        raise TooLargeError(
            f"The capacity of {named('link', large)} is past {most:,} units, the limit where calls "
            "take more than one unit. Give bandwidths and capacities in a larger unit."
        )
    return ReducedLoad.of(network.arrays, binding, link_model)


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
