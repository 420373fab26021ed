"""Sums over a sparse 0/1 matrix, laid out for XLA's CPU code."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from netdesign.blocking.precision import padded_size
from netdesign.network.arrays import Ints, counting


class GroupSums(NamedTuple):
    """Each group's members in chunks of equal length.

    XLA vectorises gathers but not scatters, so chunks are summed by gathers and only their totals
    are scattered. That is twice as fast as scattering every entry.
    """

    members: Array | np.ndarray  # (chunk length, chunks); -1 where a chunk is not full
    group: Array | np.ndarray  # (chunks,)

    @classmethod
    def of(cls, group: Ints, member: Ints, chunk: int) -> "GroupSums":
        """From the positions (group, member) of the ones."""
        order = np.argsort(group, kind="stable")
        sizes = np.bincount(group)
        chunks = -(-sizes // chunk)
        rank = counting(sizes)
        column = np.repeat(np.cumsum(chunks) - chunks, sizes) + rank // chunk
        width = padded_size(int(chunks.sum()), least=32)
        members = np.full((chunk, width), -1, np.int32)
        members[rank % chunk, column] = member[order]
        owner = np.zeros(width, np.int32)
        owner[: chunks.sum()] = np.repeat(np.arange(len(sizes)), chunks)
        return cls(members, owner)

    def __call__(self, values: Array, groups: int) -> Array:
        """The sum of `values` (members, ...) in each group (groups, ...)."""
        values = jnp.concatenate([jnp.zeros((1, *values.shape[1:])), values])
        totals = sum(
            values.at[row + 1].get(mode="promise_in_bounds", wrap_negative_indices=False)
            for row in self.members
        )
        return (
            jnp.zeros((groups, *values.shape[1:]))
            .at[self.group]
            .add(totals, mode="promise_in_bounds", wrap_negative_indices=False)
        )
