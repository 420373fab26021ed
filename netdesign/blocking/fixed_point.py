"""The one fixed-point solver, and the one rule that differentiates it.

An approximation is a map `step(state, arguments)` on vectors of non-negative loads. The solver
iterates on their logarithms, so its residual is a relative error in every entry.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import lu_factor, lu_solve
from jax.scipy.sparse.linalg import gmres

TOLERANCE = 1e-12

_ZERO = 1e-150  # loads below this count as none
_MEMORY = 4
_ANDERSON_SWEEPS = 60
_NEWTON_STEPS = 1000
_LONGEST_JUMP = 4.0
_NEAR = 0.02
_DAMPING = 0.25
_DENSE_SIZE = 600
_LINEAR_TOLERANCE = 1e-9

Map = Callable[[Array], Array]


class FixedPoint(NamedTuple):
    state: Array  # NaN, with NaN derivatives, where the iteration did not converge
    residual: Array


def _size(vector: Array) -> Array:
    return jnp.max(jnp.abs(vector))


def _small_solve(gram: Array, right: Array) -> Array:
    """Unrolled elimination: a LAPACK call would cost more than a sweep."""
    identity = jnp.eye(len(gram))
    system = jnp.column_stack([gram * (1 + 1e-10 * identity) + 1e-100 * identity, right])
    for k in range(len(gram)):
        system -= jnp.outer(system[:, k] - identity[k], system[k] / system[k, k])
    return system[:, -1]


class _Anderson(NamedTuple):
    sweeps: Array
    point: Array  # the next to be tried
    image: Array  # of the last that was tried
    gap: Array
    residual: Array
    image_changes: Array
    gap_changes: Array
    gram: Array  # of the gap changes


def _anderson(step: Map, start: Array, tolerance: Any, follow_flow: bool) -> tuple[Array, Array]:
    """Anderson acceleration. Returns the last point tried, and its residual."""

    def sweep(last: _Anderson) -> _Anderson:
        image = step(last.point)
        gap = image - last.point
        slot = jnp.arange(_MEMORY) == jnp.where(last.sweeps > 0, last.sweeps % _MEMORY, -1)
        image_changes = jnp.where(slot[:, None], image - last.image, last.image_changes)
        gap_changes = jnp.where(slot[:, None], gap - last.gap, last.gap_changes)
        products = gap_changes @ (gap - last.gap)
        gram = jnp.where(slot[:, None], products, jnp.where(slot, products[:, None], last.gram))
        jump = _small_solve(gram, gap_changes @ gap) @ image_changes
        if follow_flow:
            # Extrapolation finds unstable solutions too, so it waits until a stable one is near.
            near = (_size(gap) < _NEAR) | (last.sweeps > _ANDERSON_SWEEPS)
            jump = jnp.where(near, jump, _DAMPING * gap)
        point = image - jnp.clip(jump, -_LONGEST_JUMP, _LONGEST_JUMP)
        changes = image_changes, gap_changes, gram
        return _Anderson(last.sweeps + 1, point, image, gap, _size(gap), *changes)

    history, gram = jnp.zeros((_MEMORY, start.size)), jnp.zeros((_MEMORY, _MEMORY))
    end = lax.while_loop(
        lambda now: (
            (now.residual > tolerance) & (now.sweeps < _ANDERSON_SWEEPS * (1 + 3 * follow_flow))
        ),
        sweep,
        _Anderson(jnp.array(0), start, start, start, jnp.array(jnp.inf), history, history, gram),
    )
    lost = jnp.isnan(end.residual)
    return jnp.where(lost, start, end.image - end.gap), jnp.where(lost, 1.0, end.residual)


def _inverse(matvec: Map, size: int, rough: bool = False) -> Map:
    """The inverse of a linear map: by one factorisation if it is small, else matrix-free."""
    if size <= _DENSE_SIZE:
        return partial(lu_solve, lu_factor(jax.vmap(matvec, out_axes=1)(jnp.eye(size))))

    def solve(right: Array) -> Array:
        scale = jnp.maximum(_size(right), 1e-300)  # GMRES fails on a tiny right-hand side
        effort = {"tol": 1e-4, "maxiter": 2} if rough else {"tol": 1e-12, "maxiter": 30}
        return (
            gmres(matvec, right / scale, restart=60, solve_method="incremental", **effort)[0]
            * scale
        )

    return solve


def _solve_checked(matvec: Map, right: Array) -> Array:
    solution = _inverse(matvec, right.size)(right)
    allowed = _LINEAR_TOLERANCE * _size(right) + 1e-300
    return jnp.where(_size(matvec(solution) - right) <= allowed, solution, jnp.nan)


def _newton(step: Map, start: Array, residual: Array, tolerance: Any) -> tuple[Array, Array]:
    """Implicit Euler steps along d point / dt = step(point) - point, lengthened into Newton's.

    In deep overload the map is almost piecewise linear and almost singular, which defeats both
    extrapolation and plain Newton steps. Following the flow does not overshoot.
    """

    def advance(state: Any) -> Any:
        steps, point, _, damping = state
        image, slope = jax.linearize(step, point)
        gap = image - point
        inverse = _inverse(lambda v: (1 + damping) * v - slope(v), gap.size, rough=True)
        move = inverse(gap)
        new_gap = step(point + move) - (point + move)
        # Judged as a distance, not as a residual, which would forbid long steps along a valley.
        surprise = _size(inverse(new_gap - damping * move)) / _size(move)
        accept = surprise <= 0.6
        damping *= jnp.where(surprise < 0.25, 0.2, jnp.where(accept, 1.0, 6.0))
        return (
            steps + 1,
            jnp.where(accept, point + move, point),
            jnp.where(accept, _size(new_gap), _size(gap)),
            damping,
        )

    most_steps = _NEWTON_STEPS if start.size <= _DENSE_SIZE else _NEWTON_STEPS // 10
    _, point, residual, _ = lax.while_loop(
        lambda state: (state[2] > tolerance) & jnp.isfinite(state[2]) & (state[0] < most_steps),
        advance,
        (jnp.array(0), start, residual, jnp.array(1.0)),
    )
    return point, residual


def fixed_point(
    step: Callable[[Array, Any], Array],
    start: Array,
    arguments: Any,
    tolerance: Any = TOLERANCE,
    follow_flow: bool = False,
) -> FixedPoint:
    """Solve state = step(state, arguments).

    Where there may be several solutions, `follow_flow` finds the stable one that `start` leads to.

    Derivatives come from (I - d step / d state) d state = (d step / d arguments) d arguments at
    the solution. The iteration itself is never differentiated.
    """
    start, frozen, tolerance = lax.stop_gradient((start, arguments, jnp.asarray(tolerance)))

    def log_step(point: Array) -> Array:
        return jnp.log(step(jnp.exp(point), frozen) + _ZERO)

    point, residual = _anderson(log_step, jnp.log(start + _ZERO), tolerance, follow_flow)
    point, residual = _newton(log_step, point, residual, tolerance)
    state = jnp.where(point < jnp.log(4 * _ZERO), 0, jnp.exp(point))
    scale = jnp.maximum(state, 1)
    root = lax.custom_root(
        lambda scaled: step(scaled * scale, arguments) / scale - scaled,
        state / scale,
        solve=lambda _, solved: solved,
        tangent_solve=lambda matvec, right: lax.custom_linear_solve(
            matvec, right, _solve_checked, _solve_checked
        ),
    )
    return FixedPoint(root * jnp.where(residual <= tolerance, scale, jnp.nan), residual)
