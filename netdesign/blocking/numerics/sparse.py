"""Sums over a sparse 0/1 matrix, laid out for XLA's CPU code.

XLA vectorises gathers but not scatters, and would turn the one into the other in a gradient. So
the sum is a primitive that holds the matrix both ways round, and is its own transpose.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from netdesign.array_types import Ints
from netdesign.blocking.numerics.padding import padded, padded_size

UNCHECKED: Any = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


class GroupSums(NamedTuple):
    """Each group's members in chunks of equal length, and then each member's groups likewise.

    Chunks are summed by gathers, and only their totals are scattered.
    """

    members: Array | np.ndarray  # (chunk length, chunks) counted from 1; 0 where not full
    group: Array | np.ndarray  # (chunks,)
    groups_back: Array | np.ndarray
    member_back: Array | np.ndarray

    @classmethod
    def of(cls, group: Ints, member: Ints, chunks: tuple[int, int]) -> "GroupSums":
        """From the positions (group, member) of the ones, and the chunk length for each way."""
        return cls(*_chunked(group, member, chunks[0]), *_chunked(member, group, chunks[1]))

    @property
    def back(self) -> "GroupSums":
        """From groups to members."""
        return GroupSums(*self[2:], *self[:2])

    @staticmethod
    def alike(parts: Sequence["GroupSums"]) -> list["GroupSums"]:
        """The same sums, with empty chunks added until all have one shape."""
        sizes = [max(own.shape[-1] for own in column) for column in zip(*parts, strict=True)]
        return [GroupSums(*map(padded, map(np.asarray, own), sizes)) for own in parts]

    def __call__(self, values: Array, groups: int) -> Array:
        """The sum of `values` (members, ...) in each group (groups, ...)."""
        return _SUMS.bind(jnp.asarray(values), *map(jnp.asarray, self), groups=groups)


def _chunked(group: Ints, member: Ints, chunk: int) -> tuple[np.ndarray, np.ndarray]:
    sizes = np.bincount(group)
    # NumPy sorts 16-bit numbers by radix, in linear time.
    order = np.argsort(group.astype(np.uint16) if len(sizes) <= 2**16 else group, kind="stable")
    chunks = -(-sizes // chunk)
    width = padded_size(int(chunks.sum()), least=32)
    gaps = chunk * (np.cumsum(chunks) - chunks) - (np.cumsum(sizes) - sizes)  # before each group
    members = np.zeros(width * chunk, np.int32)
    members[np.arange(len(group)) + np.repeat(gaps, sizes)] = member.astype(np.int32)[order] + 1
    members = np.ascontiguousarray(members.reshape(width, chunk).T)
    owner = np.zeros(width, np.int32)
    owner[: chunks.sum()] = np.repeat(np.arange(len(sizes)), chunks)
    return members, owner


def _sums(values: Array, members: Array, group: Array, *back: Array, groups: int) -> Array:
    values = jnp.concatenate([jnp.zeros((1, *values.shape[1:]), values.dtype), values])
    totals = sum(values.at[row].get(**UNCHECKED) for row in members)
    return jnp.zeros((groups, *values.shape[1:]), values.dtype).at[group].add(totals, **UNCHECKED)


def _transposed(change: Array, values: Any, *layout: Array, groups: int) -> list[Any]:
    summed = GroupSums(*layout).back(ad.instantiate_zeros(change), values.aval.shape[0])
    return [summed, *[None] * len(layout)]


def _batched(arguments: Sequence[Array], axes: Sequence[Any], groups: int) -> tuple[Array, int]:
    """The batch goes last, so that each gather moves a whole row of it."""
    values = jnp.moveaxis(arguments[0], axes[0], -1)
    return GroupSums(*arguments[1:])(values, groups), values.ndim - 1


_SUMS = Primitive("netdesign_group_sums")
_SUMS.def_impl(_sums)
_SUMS.def_abstract_eval(lambda values, *_, groups: values.update(shape=(groups, *values.shape[1:])))
mlir.register_lowering(_SUMS, mlir.lower_fun(_sums, multiple_results=False))
ad.defjvp(_SUMS, lambda change, _, *layout, groups: GroupSums(*layout)(change, groups), *[None] * 4)
ad.primitive_transposes[_SUMS] = _transposed
batching.primitive_batchers[_SUMS] = _batched
