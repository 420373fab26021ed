"""Proven lower bounds on the loss of each link, in every design that meets the targets.

Loss is x = -log(1 - blocking). A design that meets the targets thins each link's load only so
far, so the load on a tier is `low` x exp(`span` x u) for some position u from 0 to 1. For each
capacity, x is bounded below by planes in u:

- With one bandwidth, x is convex in log(load): its slope is the load on the last unit, which
  rises with the load. Tangents are bounds.
- With several, blocking is T / G, where T sums the weights of the blocking states and G those of
  all. log T is convex in log(load), and log G rises by no more than the loads do. That leaves a
  function that is concave in u, and its secant is a bound.

docs/proofs.md has the argument in full.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.blocking.link.erlang import Admission
from netdesign.design.capacity.bounds.ranges import SAFETY, Ranges
from netdesign.design.capacity.space.links import Links
from netdesign.design.core import loss_of
from netdesign.network.pricing.menus import rounded_up

_TANGENTS = np.linspace(0, 1, 7)  # positions; over so narrow a range, more gain nothing
_MOST_OPTIONS = 300  # a link with one bandwidth is tabulated in this many steps at most
_MOST_WORK = 4e9  # steps of the Kaufman-Roberts recursion
_TABLE_END = 1e-4  # of the allowed loss; past it, 0 is a good enough bound
_MOST_PLACED = 4  # bandwidths of a link, the widest, whose positions its corners vary


class Corners(NamedTuple):
    """A link's table as M points of (losses, positions), the same number for each entry.

    Whatever the true positions are, some mixture of an entry's points has those positions and no
    more than the true losses. So a linear function of both is least at one of the points.
    """

    entry: Ints  # (M,)
    tiers: Ints  # (R,)
    loss: Floats  # (M, R)
    placed: Ints  # (Q,) the tiers whose positions are given
    position: Floats  # (M, Q)


@dataclass(frozen=True)
class LinkTable:
    """Bounds for one column, on its R tiers in use, by P planes, at N capacities.

    Entry n holds from capacity[n] up to the next entry; the last holds for all that are larger.
    """

    rows: Ints  # (R,) of the (W, C) tier arrays
    capacity: Ints  # (N,) ascending
    base: Floats  # (P, R, N); the first plane has no negative slope, so its base is a floor
    slope: Floats  # (P, R, R, N) of each tier's loss in each tier's position

    @property
    def floor(self) -> Floats:
        """(R, N) whatever the positions."""
        return self.base[0]

    def select(self, kept: Any) -> "LinkTable":
        return LinkTable(
            self.rows, self.capacity[kept], self.base[..., kept], self.slope[..., kept]
        )

    def intercepts(self, row: int, tilt: Floats) -> Floats:
        """(N,) lower bounds on x - tilt @ u over all positions."""
        base, excess = self.base[:, row], self.slope[:, row] - tilt[:, None]
        best = (base + np.minimum(excess, 0).sum(axis=1)).max(axis=0)
        if len(base) > 1:
            # A mixture of two tangents is a bound too, and one of them has exactly this tilt.
            below, above = excess[:-1, 0], excess[1:, 0]
            crossing = (below < 0) & (above > 0)
            mixed = (base[:-1] * above - base[1:] * below) / np.where(crossing, above - below, 1)
            best = np.maximum(best, np.where(crossing, mixed, -np.inf).max(axis=0))
        return best

    def corners(self, tiers: Ints) -> Corners:
        """`tiers` are the table's rows, as positions in a flattened (W, C) array."""
        count, rows = len(self.capacity), len(self.rows)
        if len(self.base) == 1:
            placed = min(rows, _MOST_PLACED)  # the others stay at 0, where their loss is least
            vertices = np.array(list(product((0.0, 1.0), repeat=placed)))
            rise = np.einsum("vt,stn->nvs", vertices, self.slope[0, :, rows - placed :])
            loss, position = self.floor.T[:, None] + rise, np.tile(vertices, (count, 1))
        else:
            placed, base, slope = 1, self.base[:, 0].T, self.slope[:, 0, 0].T
            crossing = -np.diff(base) / np.maximum(np.diff(slope), 1e-200)
            crossing = np.clip(crossing, _TANGENTS[:-1], _TANGENTS[1:])
            # The lower of two tangents, so that it is a bound wherever rounding puts the crossing.
            lower = np.minimum(*(base[:, p] + slope[:, p] * crossing for p in np.s_[:-1, 1:]))
            loss = np.column_stack([base[:, 0], lower, base[:, -1] + slope[:, -1]])
            position = np.column_stack([np.zeros(count), crossing, np.ones(count)]).reshape(-1, 1)
        entry = np.repeat(np.arange(count), loss.shape[1])
        return Corners(
            entry, tiers, loss.reshape(len(entry), rows), tiers[rows - placed :], position
        )


def tabulate(links: Links, ranges: Ranges) -> tuple[list[LinkTable], Ints]:
    """A table for each column, and the capacity (C,) past which its loss counts as none."""
    tiers = ranges.tiers
    menus = [links.menus[link] for link in tiers.link_of]
    negligible = tiers.least(ranges.allowed) * _TABLE_END
    enough = rounded_up(menus, tiers.capacity_for(tiers.offered, negligible))
    start = np.minimum(ranges.fewest, links.most)[tiers.link_of]
    options = [
        menu.between(first, max(last, menu.at_least(first)))
        for menu, first, last in zip(menus, start.tolist(), enough.tolist(), strict=True)
    ]
    several = tiers.used.sum(axis=0) > 1
    work = sum(float(own.sum()) for own, flag in zip(options, several, strict=True) if flag)
    skipped = several & (work * len(tiers.widths) > _MOST_WORK) | ~tiers.used.any(axis=0)
    skipped |= not links.bounded
    # The columns of a link take the same steps, so that together they make no finer ones.
    strides = -(-tiers.largest(np.array([len(own) for own in options])) // _MOST_OPTIONS)

    firsts, loads, capacities = [], [], []
    for column, own in enumerate(options):
        stride = 1 if several[column] else strides[tiers.link_of[column]]
        firsts.append(own[::stride])
        # One bandwidth's blocking falls with capacity, so a step's last bounds the others.
        lasts = own[:0] if skipped[column] else np.append(own[stride - 1 : -1 : stride], own[-1])
        positions = np.zeros(1) if several[column] else _TANGENTS
        load = ranges.low[:, column, None] * np.exp(ranges.span[:, column, None] * positions)
        loads.append(np.repeat(load, len(lasts), axis=1))
        capacities.append(np.tile(lasts, len(positions)))
    link_at, slopes = tiers.link_model.table(np.hstack(loads), np.concatenate(capacities))

    tables, offset = [], 0
    for column, (first, load) in enumerate(zip(firsts, loads, strict=True)):
        rows = np.flatnonzero(tiers.used[:, column])
        part = slice(offset, offset := offset + load.shape[1])
        admission = Admission(*(values[rows, part] for values in link_at))
        elasticity = slopes[:, :, part][rows][:, rows] * load[rows]
        if skipped[column]:
            size = len(rows)
            planes = np.zeros((1, size, 1)), np.zeros((1, size, size, 1))
            tables.append(LinkTable(rows, first[:1], *planes))
            continue
        bounds = _secants if several[column] else _tangents
        base, slope = bounds(ranges, rows, column, admission, elasticity)
        if options[column][-1] < menus[column].most:
            first = np.append(first, options[column][-1] + 1)
            base, slope = (np.insert(a, a.shape[-1], 0, axis=-1) for a in (base, slope))
        tables.append(LinkTable(rows, first, base * (1 - SAFETY), slope * (1 - SAFETY)))
    return tables, enough


def _tangents(
    ranges: Ranges, rows: Ints, column: int, admission: Admission, elasticity: Floats
) -> tuple[Floats, Floats]:
    shape = len(_TANGENTS), 1, -1
    acceptance = np.maximum(admission.acceptance, 1e-100)
    loss = np.where(acceptance > 0.5, loss_of(admission.blocking), -np.log(acceptance))
    slope = np.maximum(elasticity[0] / acceptance * ranges.span[rows, column], 0).reshape(shape)
    return loss.reshape(shape) - slope * _TANGENTS[:, None, None], slope[:, None]


def _secants(
    ranges: Ranges, rows: Ints, column: int, admission: Admission, elasticity: Floats
) -> tuple[Floats, Floats]:
    at = rows, column, None
    low, offered, span = ranges.low[at], ranges.tiers.offered[at], ranges.span[at]
    blocking = np.asarray(admission.blocking)
    # The mean calls of each class in progress, in the states that block each class.
    calls = elasticity / np.maximum(blocking, 1e-300)[:, None] + low * admission.acceptance
    rise = calls * span - (offered - low)
    least = np.minimum(blocking * np.exp(np.minimum(rise, 0).sum(axis=1)), 1 - 1e-15)
    slope = (least / (1 - least))[:, None] * np.maximum(rise, 0)
    return loss_of(least)[None], slope[None]
