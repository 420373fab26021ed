"""Blocking as a pure JAX function."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.methods import Variation, formula_named, require_derivatives
from netdesign.errors import ModelError, set_aside
from netdesign.network.features import by_state
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity, require_traffic
from netdesign.precision import in_float64, is_traced, require_x64, x64_is_on


def blocking_function(network: Network, *, method: str = "reduced-load") -> Callable[..., Array]:
    """A pure function `f(load, capacity)` that gives each demand's blocking, all in model order.

    `load` has shape (demands,) and `capacity` (links,); capacity may be fractional. A third,
    optional argument replaces the probabilities of the limits that have lists,
    `network.arrays.accept`.

    `f` works under `jit`, `grad`, `jacfwd`, `jacrev` and `vmap`, provided that JAX is in float64.
    It gives NaN where it did not converge, and for input out of range; the exact method's range
    ends one unit above the network's own capacities, and with adaptive routing or reservation at
    twice the largest. With several bandwidths, that of "correlated" ends as the exact method's
    does. Under the exact method, a fraction of a unit is the probability that it can be used.

    Called directly with JAX in float32, it still computes in float64, and returns a NumPy array. It
    can be pickled, and is then compiled again where it is opened.

    Parameters
    ----------
    network : Network
        It needs capacities only for a method whose tables end at them.
    method : str
        A formula that has derivatives.

    Returns
    -------
    callable
        From loads and capacities to each demand's blocking.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.
    TooLargeError
        If the network is more than the method can hold.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> blocking = nd.blocking_function(network)
    >>> round(float(blocking([1.0], [2.0])[0]), 12)
    0.2
    """
    require_traffic(network)
    arrays = network.arrays
    if network.spectrum:
        raise ModelError(
            'No formula takes a "spectrum", so there is no function to differentiate. Use '
            "sensitivities, which simulates it."
        )
    if formula_named(method).tabulates(network):
        require_capacity(network)
    elif np.isnan(arrays.capacity).any():
        method = formula_named(method).name  # without capacities, "auto" cannot tell what is cheap
    ceiling = np.nan_to_num(arrays.capacity).astype(np.int64) + 1
    # The size of an exact sum grows far faster with capacity than that of other tables.
    ceiling *= 2 if by_state(network) else 1
    evaluator = Evaluator(network, method, Variation(ceiling, fractional=True))
    require_derivatives(evaluator.method)
    if np.isfinite(arrays.retry_delay).any():  # a function has no field for a warning
        set_aside("a formula takes the wait before a redial to be long", retry_delay=True)
    listed = arrays.listed
    shapes = {"load": arrays.load.shape, "capacity": arrays.capacity.shape, "accept": listed.shape}

    @jax.jit
    def compiled(given: dict[str, Array]) -> Array:
        for name, value in given.items():
            if value.shape != shapes[name]:
                raise ModelError(
                    f"{name} must have shape {shapes[name]}, not {value.shape}. "
                    "Use jax.vmap for a batch."
                )
        valid = (given["load"] >= 0).all()
        if (accept := given.get("accept")) is not None:
            valid &= ((accept >= 0) & (accept <= 1) & (listed | (accept == 0))).all()
            given = {**given, "accept": accept * listed}
        return evaluator.traced(**given) * jnp.where(valid, 1, jnp.nan)

    def blocking(load: Any, capacity: Any, accept: Any = None) -> Array:
        given = {"load": load, "capacity": capacity} | (
            {} if accept is None else {"accept": accept}
        )
        if is_traced(given):
            require_x64("blocking_function")
            return compiled({name: jnp.asarray(value, float) for name, value in given.items()})
        given = {name: np.asarray(value, float) for name, value in given.items()}
        return compiled(given) if x64_is_on() else in_float64(compiled, given)

    return _Portable(blocking, partial(blocking_function, network, method=method))


class _Portable:
    """A function that is pickled as the call that made it, since compiled code cannot be."""

    def __init__(self, function: Callable[..., Array], make: Callable[[], Any]) -> None:
        self._function, self._make = function, make
        self.__name__ = function.__name__  # for JAX's messages

    def __call__(self, load: Any, capacity: Any, accept: Any = None) -> Array:
        return self._function(load, capacity, accept)

    def __reduce__(self) -> tuple[Callable[[], Any], tuple[()]]:
        return self._make, ()
