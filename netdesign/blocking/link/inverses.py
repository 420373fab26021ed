"""Erlang B solved for the capacity, or for the load."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netdesign import values
from netdesign.argument_types import Numbers
from netdesign.array_types import Floats
from netdesign.bisection import bisect
from netdesign.blocking.link.arguments import checked, number_or_array, read_capacity, together
from netdesign.blocking.link.one_class import admission_of
from netdesign.errors import ConvergenceError, ModelError, TooLargeError

LIGHTEST = 1e-150  # erlangs

_PRECISION = 1e-15  # of a load


def erlang_b_capacity(
    load: Numbers, blocking: Numbers | str, *, whole: bool = True
) -> int | np.ndarray:
    """The least capacity at which `load` erlangs see at most `blocking`; 0 for no load.

    Parameters
    ----------
    load : float or array
        Erlangs.
    blocking : float, str or array
        The target, like 0.01 or "1%".
    whole : bool
        If false, give the fractional capacity at which the blocking is just that.

    Returns
    -------
    int, float or array
        Units.

    Raises
    ------
    ModelError
        If an argument is wrong.
    TooLargeError
        If more than ten million units are needed.

    Examples
    --------
    >>> import netdesign as nd
    >>> nd.erlang_b_capacity(55, "2%")
    66
    """
    load, blocking = together(
        load=checked("load", load, values.amount),
        blocking=checked("blocking", blocking, values.target),
    )

    def enough(capacity: Floats) -> Any:
        # The margin keeps an exact tie, such as 20% for 1 erlang on 2 units, from rounding away.
        return admission_of(load, np.asarray(capacity, float)).blocking <= blocking * (1 + 1e-14)

    needed = (load > 0) & (blocking < 1)
    low = np.zeros(load.shape)
    high = np.where(
        needed, np.minimum(np.ceil(load + 40 * load**0.5 + 400), values.MAX_CAPACITY), 0
    )
    if (short := needed & ~enough(high)).any():
        raise TooLargeError(
            f"{load[short].flat[0]:g} erlangs need more than {values.MAX_CAPACITY:,} units, "
            "the limit. Use a larger unit."
        )
    return number_or_array(np.asarray(bisect(enough, low, high, None if whole else 1e-15)[1]))


def erlang_b_load(capacity: Numbers, blocking: Numbers | str) -> float | np.ndarray:
    """The load, in erlangs, at which `capacity` units give `blocking`.

    Parameters
    ----------
    capacity : float or array
        Units; more than 0.
    blocking : float, str or array
        Like 0.01 or "1%"; below 1.

    Returns
    -------
    float or array
        Erlangs.

    Raises
    ------
    ModelError
        If an argument is wrong.
    ConvergenceError
        If the load would be below 1e-150 erlangs.

    Examples
    --------
    >>> import netdesign as nd
    >>> round(nd.erlang_b_load(10, "2%"), 3)
    5.084
    """
    capacity, blocking = together(
        capacity=checked("capacity", capacity, read_capacity),
        blocking=checked("blocking", blocking, values.probability),
    )
    if (blocking == 1).any():
        raise ModelError("blocking must be below 1: every load gives less than that.")
    if (capacity == 0).any():
        raise ModelError("capacity must be more than 0: with none, every load is blocked.")
    sought = np.where(blocking > 0, blocking, 0.5)

    def enough(load: Floats) -> Any:
        link = admission_of(load, capacity)  # compared in the smaller part, which is accurate
        return np.where(sought < 0.5, link.blocking >= sought, link.acceptance <= 1 - sought)

    if enough(np.full(capacity.shape, LIGHTEST)).any():
        raise ConvergenceError("That blocking needs a load below 1e-150 erlangs. Raise it.")
    # Carried load is below the capacity, which bounds the answer from above.
    load = least_load(enough, np.asarray(2 * capacity / (1 - sought)))
    return number_or_array(np.where(blocking > 0, load, 0))


def least_load(enough: Callable[[Floats], Any], heaviest: Floats) -> Floats:
    """Bisect the logarithm, counted from the lightest load, and then the load itself."""
    low, high = np.ones(heaviest.shape), 1 + np.log(heaviest / LIGHTEST)
    ends = bisect(lambda at: enough(LIGHTEST * np.exp(at - 1)), low, high, 1e-4)
    low, high = (np.minimum(LIGHTEST * np.exp(end - 1), heaviest) for end in ends)
    return bisect(enough, low, high, _PRECISION)[1]
