"""A method made ready for one network: single solves, batches and derivatives."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from netdesign.array_types import Floats
from netdesign.blocking.kernels.base import Kernel, Parameters, Solution
from netdesign.blocking.methods import Variation, advice, lay_out, require_derivatives
from netdesign.blocking.numerics.padding import padded, padded_size
from netdesign.blocking.numerics.stored import stored
from netdesign.errors import ConvergenceError
from netdesign.network.network import Network
from netdesign.network.requirements import require_traffic
from netdesign.precision import float64, in_float64

_NONE = Variation()
MOST_BATCHED = 200_000  # work, past which solves are faster one by one
_SMALL_WORK, _SMALL_BATCH, _BATCH = 1000, 64, 8  # small solves need many to hide a call's overhead
_GLANCE = 2e-2  # a tolerance that is enough to see where a second start leads
_SAME_AT_A_GLANCE = 0.05  # of the worst blocking
_SAME = 1e-4  # in blocking; two stable solutions lie much further apart


@partial(stored, static=("rescue",))
def _solve(kernel: Kernel, parameters: Parameters, rescue: bool) -> Solution:
    return kernel.solve(parameters, rescue)


@stored
def _batch(kernel: Kernel, base: Parameters, varied: dict[str, Array]) -> Array:
    return jax.vmap(lambda one: kernel.solve(base._replace(**one), False).blocking)(varied)


@partial(stored, static=("rescue",))
def _gradient(
    kernel: Kernel, parameters: Parameters, weights: Array, rescue: bool
) -> tuple[Solution, Any]:
    def weighted(parameters: Parameters) -> tuple[Array, Solution]:
        solution = kernel.solve(parameters, rescue)
        return weights @ solution.blocking, solution

    return jax.grad(weighted, has_aux=True)(parameters)[::-1]


@partial(stored, static=("wrt", "block", "rescue"))
def _jacobian(
    kernel: Kernel, parameters: Parameters, wrt: str, block: int, rescue: bool
) -> tuple[Solution, Array]:
    def blocking(value: Array) -> tuple[Array, Solution]:
        solution = kernel.solve(parameters._replace(**{wrt: value}), rescue)
        return solution.blocking, solution

    point = getattr(parameters, wrt)
    _, change, solution = jax.linearize(blocking, point, has_aux=True)
    columns = jnp.arange(-(-point.size // block) * block).reshape(-1, block)
    column = jax.vmap(lambda index: change(jax.nn.one_hot(index, point.size).reshape(point.shape)))
    return solution, lax.map(column, columns).reshape(columns.size, -1).T


def _rescued(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call one of the above. The solver's fallback is compiled only once it is needed."""
    for rescue in (False, True):
        result = in_float64(partial(function, rescue=rescue), *arguments)
        solution = result if isinstance(result, Solution) else result[0]
        unsolved = np.isnan(solution.blocking).any()
        if unsolved and solution.residual <= arguments[1].search[1]:
            break  # the input is out of range
        if not unsolved and not any(np.isnan(leaf).any() for leaf in jax.tree.leaves(result)):
            break
    return result


class Evaluator:
    """The method of a given name, laid out for one network, or refused if it cannot take it.

    Each solve takes as keywords those `Parameters` that differ from the network's own, without
    padding. `variation` says how far they will differ.
    """

    def __init__(self, network: Network, method: str, variation: Variation = _NONE) -> None:
        require_traffic(network)
        self.network, arrays = network, network.arrays
        self.method, layout = lay_out(network, method, variation)
        kernel, tolerance, self._bistable, self._batched = layout
        self._tolerance = tolerance
        self._given = Parameters(
            arrays.load,
            arrays.capacity,
            arrays.limit_size.astype(float),
            arrays.accept,
            arrays.reservation.astype(float),
            np.array([1, tolerance]),
            np.zeros(arrays.bandwidth.shape),
        )
        self._base = Parameters(*(padded(v, padded_size(v.shape[-1])) for v in self._given))
        self._kernel = kernel
        self.work = kernel.work + self._base.accept.size / 4

    @cached_property
    def kernel(self) -> Kernel:
        with float64():
            return jax.device_put(self._kernel)

    def _padded(self, changes: dict[str, Any]) -> dict[str, Floats]:
        return {
            key: padded(np.asarray(value, float), getattr(self._base, key).shape[-1])
            for key, value in changes.items()
        }

    def _trimmed(self, solution: Solution) -> Solution:
        arrays = self.network.arrays
        links = len(arrays.capacity)
        if np.isnan(solution.blocking[: len(arrays.load)]).any():
            fix = advice(self.method) or " Check that the loads are in erlangs, or scale them down."
            raise ConvergenceError(
                f"The {self.method.name} method did not converge (residual "
                f"{solution.residual:.1e}, needed {self._tolerance:.0e}).{fix}"
            )
        return Solution(
            solution.blocking[: len(arrays.load)],
            solution.carried[: len(arrays.route_demand)],
            solution.link_blocking[:, :links],
            solution.link_acceptance[:, :links],
            float(solution.residual),
        )

    def solve(self, **changes: Any) -> Solution:
        """The solution. Raises `ConvergenceError` if there is none."""
        parameters = self._base._replace(**self._padded(changes))
        return self._trimmed(_rescued(_solve, self.kernel, parameters))

    def both_solutions(self) -> tuple[Solution, Solution | None]:
        """The solution; and a better one too, if the fixed point has two that are stable.

        Later calls follow the worse. That is nearly always the one reached from congested links.
        """
        if not self._bistable:
            return self.solve(), None
        with ThreadPoolExecutor(1) as pool:
            glance = pool.submit(self.solve, search=[0, _GLANCE])
            solution = self.solve()
        try:
            if (
                np.abs(glance.result().blocking - solution.blocking).max()
                < _SAME_AT_A_GLANCE * solution.blocking.max()
            ):
                return solution, None
            other = self.solve(search=[0, self._tolerance])
        except ConvergenceError:
            return solution, None
        if np.abs(other.blocking - solution.blocking).max() < _SAME:
            return solution, None
        share = self.network.arrays.share
        if share @ other.blocking <= share @ solution.blocking:
            return solution, other
        self._base.search[0] = 0
        return other, solution

    def traced(self, **changes: Array) -> Array:
        """Blocking (D,) as a JAX computation; NaN if there is no answer."""
        wide = {
            key: jnp.zeros(getattr(self._base, key).shape).at[..., : value.shape[-1]].set(value)
            for key, value in changes.items()
        }
        solution = _solve(self.kernel, self._base._replace(**wide), rescue=True)
        return solution.blocking[: len(self._given.load)]

    def batch(self, **varied: Any) -> Floats:
        """Blocking (N, D) for N values of each keyword; a row of NaN where there is no answer."""
        wide = self._padded(varied)
        total = len(next(iter(wide.values())))
        blocking = np.full((total, len(self._given.load)), np.nan)
        # One batch size for each network, as every size is compiled apart.
        size = _SMALL_BATCH if self.work < _SMALL_WORK else _BATCH
        # Where solves are large, or differ much in length, they are faster one by one.
        batched = total * (self._batched and self.work < MOST_BATCHED and not self._bistable)
        for start in range(0, batched, size):
            rows = np.minimum(np.arange(start, start + size), total - 1)
            chunk = {key: value[rows] for key, value in wide.items()}
            result = in_float64(_batch, self.kernel, self._base, chunk)
            blocking[start : start + size] = result[: total - start, : blocking.shape[1]]
        for row in np.flatnonzero(np.isnan(blocking).any(axis=1)):
            one = self._base._replace(**{key: value[row] for key, value in wide.items()})
            blocking[row] = _rescued(_solve, self.kernel, one).blocking[: blocking.shape[1]]
        return blocking

    def gradient(self, weights: Floats, **changes: Any) -> tuple[Parameters, Solution]:
        """The gradient of `weights @ blocking` in every parameter, from one adjoint solve."""
        require_derivatives(self.method)
        parameters = self._base._replace(**self._padded(changes))
        weights = padded(weights, len(self._base.load))
        solution, slopes = _rescued(_gradient, self.kernel, parameters, weights)
        trimmed = (s[..., : given.shape[-1]] for s, given in zip(slopes, self._given, strict=True))
        return Parameters(*trimmed), self._trimmed(solution)

    def jacobian(self, wrt: str) -> Floats:
        """d blocking / d `wrt`, with demands along the first axis."""
        columns = getattr(self._base, wrt).size
        block = int(np.clip(10**7 // self.work, 1, columns))
        _, slopes = _rescued(partial(_jacobian, wrt=wrt, block=block), self.kernel, self._base)
        padded_shape = getattr(self._base, wrt).shape
        shaped = slopes[: len(self._given.load), :columns].reshape(-1, *padded_shape)
        return shaped[..., : getattr(self._given, wrt).shape[-1]]
