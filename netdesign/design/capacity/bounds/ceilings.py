"""Proven upper bounds on the loss of each link, whatever its load is within its range.

Without them a relaxation may pretend that a roomy link loses calls, to thin the load on others.

With several bandwidths, blocking is T / G as in `tables`. Both log T and log G are convex in the
positions. So log T less a tangent of log G is convex. It is above the logarithm of the blocking,
and is largest at a corner of the range.
"""

from itertools import product

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity.bounds.ranges import SAFETY, Ranges, most_loss
from netdesign.design.capacity.bounds.tables import LinkTable
from netdesign.design.core import loss_of

_MOST_WIDTHS = 4  # since a range has 2^W corners
_MOST_WORK = 1e8  # steps of the Kaufman-Roberts recursion, which take about a second
_MATTERS = 0.03  # of a cap: under this, the rough ceiling of `most_loss` is good enough


def ceilings(ranges: Ranges, tables: list[LinkTable]) -> tuple[list[Floats], bool]:
    """The most loss (R, N) at each entry of each column's table; 0 for a tier without a cap.

    Also whether those of links with several bandwidths are close, and not only rough.
    """
    tiers, sizes = ranges.tiers, [len(table.capacity) for table in tables]
    columns = np.repeat(np.arange(len(tables)), sizes)
    capacity = np.concatenate([table.capacity for table in tables])
    most, cap = most_loss(tiers, columns, capacity), ranges.cap[:, columns]
    # A last entry stands for all larger capacities, and with several bandwidths no other does.
    several = (tiers.used.sum(axis=0) > 1) & ((ranges.low > 0) | (tiers.offered == 0)).all(axis=0)
    sharp = several[columns] & (np.diff(columns, append=-1) == 0) & (most > _MATTERS * cap).any(0)
    widths = len(tiers.widths)
    close = widths <= _MOST_WIDTHS and 0 < 2**widths * capacity[sharp].sum() <= _MOST_WORK
    if close:
        at_corners = _at_corners(ranges, columns[sharp], capacity[sharp])
        most[:, sharp] = np.minimum(most[:, sharp], at_corners)
    parts = np.split(np.where(np.isfinite(cap), np.minimum(most, cap), 0), np.cumsum(sizes)[:-1], 1)
    return [own[table.rows] for own, table in zip(parts, tables, strict=True)], bool(close)


def _at_corners(ranges: Ranges, columns: Ints, capacity: Ints) -> Floats:
    """(W, N) ceilings on the losses of `columns` (N,) at just these capacities (N,)."""
    low, span = ranges.low[:, columns], ranges.span[:, columns]
    corners = np.array(list(product((0, 1), repeat=len(low)))).T[:, :, None]  # (W, V, 1)
    load = low[:, None] * np.exp(span[:, None] * corners)
    link, _ = ranges.tiers.link_model.table(
        load.reshape(len(low), -1), np.tile(capacity, corners.shape[1]).astype(float)
    )
    blocking, acceptance = (own.reshape(load.shape) for own in link)
    # log G rises by no more than the loads, and its tangent at `low` by the carried loads.
    tangent = (low * acceptance[:, 0] * span)[:, None] * corners
    excess = np.minimum((load - low[:, None] - tangent).sum(axis=0), 700)
    return loss_of((blocking + 1e-200) * np.exp(excess) * (1 + SAFETY)).max(axis=1)
