"""A method made ready for many versions of one network, which are solved in compiled batches.

Routes are data. The versions' kernels are padded to one shape and stacked, so that another period
or another failure compiles nothing.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from netdesign.array_types import Floats, Ints
from netdesign.blocking.evaluator import MOST_BATCHED, Evaluator
from netdesign.blocking.kernels.base import Kernel, Parameters
from netdesign.blocking.methods import Variation
from netdesign.blocking.numerics.padding import padded, padded_size
from netdesign.blocking.numerics.stored import stored
from netdesign.errors import ConvergenceError
from netdesign.network.failures import in_service
from netdesign.network.network import Network
from netdesign.precision import float64, in_float64

_AT_ONCE = 128  # solves in one call; a call with fewer does only those
_WORTH_COMPILING = 100_000  # solves, which take about as long as compiling a faster batch


@stored
def _each(
    stack: tuple[Kernel, Parameters], which: Array, varied: dict[str, Array], count: Array
) -> Array:
    def solve(row: Array, blocking: Array) -> Array:
        kernel, base = jax.tree.map(lambda leaf: leaf[which[row]], stack)
        own = base._replace(**{key: value[row] for key, value in varied.items()})
        return blocking.at[row].set(kernel.solve(own, False).blocking)

    return lax.fori_loop(0, count, solve, jnp.zeros((len(which), stack[1].load.shape[1])))


class ScenarioEvaluator:
    """One of `evaluators` for each of K networks that have the same links.

    What "auto" comes to for the first holds for the others. A link that is out of service in a
    network has no capacity there, whatever is asked.
    """

    def __init__(self, networks: Sequence[Network], method: str, variation: Variation) -> None:
        first = Evaluator(networks[0], method, variation)
        others = (Evaluator(own, first.method.name, variation) for own in networks[1:])
        self.evaluators = [first, *others]
        self.demands = np.array([len(own.demands) for own in networks])  # (K,)
        self._in_service = np.array([in_service(own) for own in networks])  # (K, L)
        self._families = _made_alike(self.evaluators) if len(networks) > 1 else []
        self._solves = 0

    def changes_in(self, which: Any, changes: dict[str, Any]) -> dict[str, Any]:
        """`changes` as they take effect in the network, or the networks (N,), at `which`."""
        if "capacity" not in changes:
            return changes
        return changes | {"capacity": changes["capacity"] * self._in_service[which]}

    @cached_property
    def _stacks(self) -> list[tuple[Ints, Any]]:
        """The positions of the networks that share compiled code, and their stacked arguments."""
        stacks = []
        for family in self._families:
            # Large solves gain nothing from a batch, and one network is no batch at all.
            if len(family) > 1 and self.evaluators[family[0]].work < MOST_BATCHED:
                members = (self.evaluators[k] for k in np.resize(family, padded_size(len(family))))
                stack = jax.tree.map(_stacked, *((own._kernel, own._base) for own in members))
                with float64():
                    stacks.append((np.array(family), jax.device_put(stack)))
        return stacks

    def worth_sharing(self, solves: int) -> bool:
        """Whether `each` would do so many more sooner than an evaluator could compile its batch."""
        stacked = sum(len(family) for family, _ in self._stacks)
        return stacked == len(self.evaluators) and self._solves + solves <= _WORTH_COMPILING

    def each(self, which: Ints, **varied: Any) -> Floats:
        """Blocking (N, D) in the networks at `which` (N,), with N values of each keyword.

        D is the most demands that any network has, and the others' rows end in zeros. A row is NaN
        where there is no answer.
        """
        varied, self._solves = self.changes_in(which, varied), self._solves + len(which)
        blocking = np.full((len(which), self.demands.max()), np.nan)
        for family, stack in self._stacks:
            rows = np.flatnonzero(np.isin(which, family))
            for start in range(0, len(rows), _AT_ONCE):
                filled = np.resize(part := rows[start : start + _AT_ONCE], _AT_ONCE)
                own = self.evaluators[family[0]]._padded({k: v[filled] for k, v in varied.items()})
                members = family.searchsorted(which[filled])
                solved = in_float64(_each, stack, members, own, len(part))[: len(part)]
                width = min(solved.shape[1], blocking.shape[1])
                blocking[part, :width] = solved[:, :width]
        present = np.arange(blocking.shape[1]) < self.demands[which, None]
        for row in np.flatnonzero((np.isnan(blocking) & present).any(axis=1)):
            blocking[row] = np.nan
            with suppress(ConvergenceError):
                own = {key: value[row] for key, value in varied.items()}
                blocking[row, present[row]] = self.evaluators[which[row]].solve(**own).blocking
        return np.where(present, blocking, 0)


def _stacked(*leaves: Any) -> np.ndarray:
    return np.stack(leaves)


def _pads(part: Any) -> bool:
    """Whether this part of a kernel can pad itself and others of its structure to one shape."""
    return hasattr(part, "alike")


def _made_alike(evaluators: Sequence[Evaluator]) -> list[list[int]]:
    """Pad the evaluators to as few shapes as can be, and list the positions of each shape."""
    demands = max(len(own._base.load) for own in evaluators)
    families = defaultdict(list)
    for position, own in enumerate(evaluators):
        if getattr(own._kernel, "takes_more_demands", False):
            own._base = own._base._replace(load=padded(own._base.load, demands))
        parts, structure = jax.tree.flatten((own._kernel, own._base), _pads)
        shapes = tuple(
            jax.tree.structure(part) if _pads(part) else np.shape(part) for part in parts
        )
        families[structure, shapes].append(position)
    for family in families.values():
        flat = [jax.tree.flatten(evaluators[k]._kernel, _pads) for k in family]
        columns = [
            own[0].alike(own) if _pads(own[0]) else own
            for own in zip(*(parts for parts, _ in flat), strict=True)
        ]
        for row, (position, (_, structure)) in enumerate(zip(family, flat, strict=True)):
            evaluators[position]._kernel = jax.tree.unflatten(structure, [c[row] for c in columns])
    return list(families.values())
