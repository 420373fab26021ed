"""One link by itself: Erlang B and Kaufman-Roberts.

Numbers give numbers and arrays give NumPy arrays. `erlang_b` and `kaufman_roberts` can also be
used under JAX transforms, in float64.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from netdesign import values
from netdesign.argument_types import Computed, Numbers
from netdesign.blocking.link.arguments import (
    checked,
    checked_callers,
    number_or_array,
    read_capacity,
    together,
)
from netdesign.blocking.link.callers import admission, with_classes
from netdesign.blocking.link.erlang import erlang
from netdesign.blocking.link.model import LinkModel
from netdesign.blocking.link.one_class import admission_of
from netdesign.errors import ConvergenceError, ModelError, TooLargeError
from netdesign.network.callers import Callers
from netdesign.precision import in_float64, is_traced, require_x64

_erlang = jax.jit(erlang)
_solved = jax.jit(admission)
_on_link = jax.jit(LinkModel.__call__)


def erlang_b(
    load: Numbers,
    capacity: Numbers,
    *,
    retry: Numbers | None = None,
    sources: Numbers | None = None,
    peakedness: Numbers | None = None,
) -> Computed:
    """The blocking of `load` erlangs on `capacity` units, by Erlang's B formula.

    `retry`, `sources` and `peakedness` give Extended Erlang B, Engset's formula and its Pascal
    twin, of which the last two are linear between whole capacities. Under JAX's transforms, input
    that is out of range gives NaN.

    Parameters
    ----------
    load : float or array
        Erlangs.
    capacity : float or array
        Units, which may be fractional.
    retry : float or array, optional
        The probability that a refused caller tries again, much later.
    sources : int or array, optional
        The number of callers, if they are few.
    peakedness : float or array, optional
        The variance over the mean of bursty traffic; 1 or more.

    Returns
    -------
    float or array
        The share of attempts that are refused.

    Raises
    ------
    ModelError
        If a number is out of range, or the shapes do not fit together.

    Examples
    --------
    >>> import netdesign as nd
    >>> round(nd.erlang_b(1, 2), 12)
    0.2
    """
    poisson = retry is None and sources is None and peakedness is None
    if is_traced(load, capacity, retry, peakedness):
        require_x64("erlang_b")
        load, capacity = jnp.asarray(load, float), jnp.asarray(capacity, float)
        callers = checked_callers(load, retry, sources, peakedness)
        valid = (load >= 0) & (capacity >= 0) & (capacity <= values.MAX_CAPACITY)
        valid &= _in_range(load, callers)
        load, capacity, *own = jnp.broadcast_arrays(load, jnp.where(valid, capacity, 0), *callers)
        link = _erlang(load, capacity) if poisson else _solved(load, capacity, Callers(*own))
        return link.blocking * jnp.where(valid, 1, jnp.nan)
    load = checked("load", load, values.amount)
    callers = checked_callers(load, retry, sources, peakedness)
    load = np.broadcast_arrays(load, *callers)[0]
    load, capacity = together(load=load, capacity=checked("capacity", capacity, read_capacity))
    return number_or_array(np.asarray(admission_of(load, capacity, callers).blocking))


def _in_range(load: Array, callers: Callers) -> Array:
    retry, scarcity, burst = callers
    return (retry >= 0) & (retry <= 1) & (burst >= 0) & (burst < 1) & (load * scarcity < 1)


def kaufman_roberts(
    loads: Numbers,
    bandwidths: "Sequence[int] | np.ndarray",
    capacity: Numbers,
    *,
    retry: Numbers | None = None,
    sources: Numbers | None = None,
    peakedness: Numbers | None = None,
) -> Computed:
    """The blocking of each class on one link that all share freely.

    Between whole capacities the result is linear. `retry`, `sources` and `peakedness` have a value
    for each class, or None for a class without one. They bring in Delbrouck's recursion, whose
    tables need a `capacity` that JAX is not tracing.

    Parameters
    ----------
    loads : array
        (..., classes) erlangs of calls.
    bandwidths : sequence of int
        (classes,) the units that a call takes.
    capacity : float or array
        (...) the link's units.
    retry : float or array, optional
        The probability that a refused caller tries again, much later.
    sources : int or array, optional
        The number of callers, if they are few.
    peakedness : float or array, optional
        The variance over the mean of bursty traffic; 1 or more.

    Returns
    -------
    array
        (..., classes) the share of attempts that are refused.

    Raises
    ------
    ModelError
        If an argument is wrong.
    TooLargeError
        If the capacity is past 100,000 units.
    ConvergenceError
        If redials do not settle.

    Examples
    --------
    >>> import netdesign as nd
    >>> nd.kaufman_roberts([1, 1], [1, 2], 2).round(4).tolist()
    [0.4286, 0.7143]
    """
    widths = checked("bandwidths", bandwidths, values.positive_units)
    if widths.ndim != 1 or not widths.size or (widths % 1).any():
        raise ModelError("bandwidths must be a list of whole numbers, one for each class.")
    model = LinkModel.of_several(widths.astype(np.int64), 1)
    callers, top = None, 0
    if not (retry is None and sources is None and peakedness is None):
        if is_traced(capacity):
            raise ModelError(
                "With retry, sources or peakedness, capacity cannot be traced here. Use "
                "blocking_function on a network of one link."
            )
        known = loads if is_traced(loads) else checked("loads", loads, values.amount)
        callers = checked_callers(known, retry, sources, peakedness)
        if any(np.shape(own) not in ((), widths.shape) for own in callers):
            raise ModelError("Give retry, sources or peakedness one value, or one for each class.")
        top = int(checked("capacity", capacity, read_capacity).max(initial=0))

    def blocking(loads: Array, capacity: Array) -> Array:
        if loads.shape[-1:] != widths.shape:
            raise ModelError(f"loads must have {widths.size} values, one for each bandwidth.")
        shape = together(loads=np.empty(loads.shape[:-1]), capacity=np.empty(capacity.shape))[0]
        loads = jnp.broadcast_to(loads, (*shape.shape, widths.size)).reshape(-1, widths.size)
        capacity, valid = jnp.broadcast_to(capacity, shape.shape).ravel(), loads >= 0
        if callers is None:
            refused = _on_link(model, loads.T, capacity).blocking.T
        else:
            refused = with_classes(loads, widths.astype(np.int64), capacity, callers, top)
            valid &= _in_range(loads, callers)
        known = jnp.where(valid.all(axis=1, keepdims=True), 1, jnp.nan)
        return (refused * known).reshape(*shape.shape, widths.size)

    if is_traced(loads, capacity, retry, peakedness):
        require_x64("kaufman_roberts")
        return blocking(jnp.asarray(loads, float), jnp.asarray(capacity, float))
    capacity = checked("capacity", capacity, read_capacity)
    if capacity.size and capacity.max() > model.most_capacity:
        raise TooLargeError(
            f"capacity is past {model.most_capacity:,} units, the limit for Kaufman-Roberts. "
            "Use a larger unit, or erlang_b for one class."
        )
    result = in_float64(blocking, checked("loads", loads, values.amount), capacity)
    if callers is not None and np.isnan(result).any():
        raise ConvergenceError("The redials did not settle. Lower the loads or retry.")
    if np.isnan(result).any():
        raise TooLargeError("loads times bandwidths are past 1e18 units. Use a larger unit.")
    return result.copy()
