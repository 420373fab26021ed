"""A marginal-cost sweep: keep making the one change that is the best value for money."""

from collections.abc import Callable

import numpy as np

from netdesign.design.archive import Archive
from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.clock import Clock
from netdesign.network.arrays import Floats, Ints

_TRIED = 7  # with the design itself, these fill a batch
_MOST_AT_ONCE = 3
_CAUTION = 4

Harm = Callable[[Floats], Floats]  # from blocking (N, D) to (N,)


def sweep(
    archive: Archive,
    decision: CapacityDecision,
    harm: Harm,
    ends: tuple[Ints, Ints],
    last_harm: float,
    evaluations: int,
    clock: Clock,
) -> None:
    """Walk from `ends[0]` towards `ends[1]`, adding or removing capacity, until `last_harm`.

    A link's value for money moves only as fast as the traffic on it, so each step evaluates just
    the links that could by now be best. Steps grow if `evaluations` would not suffice.
    """
    design, targets = ends[0].copy(), archive.problem.targets
    sign = 1 if ends[1].sum() > design.sum() else -1
    stride, at_once, thorough = _pace(decision, ends, evaluations)

    def moved(link: int) -> int:
        return decision.shifted(link, int(design[link]), sign * int(stride[link]))

    arrays = decision.base.arrays
    following = np.array([moved(link) for link in range(len(design))])
    # The change in harm for each unit of money moved, and the traffic lost on the link back then.
    ratio, lost_then = np.full(len(design), -np.inf), np.zeros(len(design))
    lost = doubt = np.zeros(len(design))
    price = 0.0
    fresh = np.zeros(len(design), bool)
    offered = np.maximum(arrays.units_on_links(arrays.load[arrays.route_demand]), 1e-200)
    limit = archive.evaluations + 3 * evaluations
    while archive.evaluations < limit and not clock.expired:
        live = (following != design) & (ratio < np.inf)
        size = np.abs(np.nan_to_num(ratio, posinf=0, neginf=0))
        hope = np.where(live, ratio - np.maximum(size, price) * doubt, np.inf)
        order = np.argsort(hope, kind="stable")[: live.sum()]
        if not order.size:
            return
        if fresh[order[0]] or (fresh[order].any() and not thorough and hope[order[0]] > -np.inf):
            for link in order[fresh[order]][:at_once]:
                design[link] = following[link]
                following[link] = moved(link)
                price = abs(ratio[link])
            fresh[:] = False
            continue
        tried = order[~fresh[order]][:_TRIED]
        designs = np.tile(design, (len(tried) + 1, 1))
        designs[np.arange(1, len(designs)), tried] = following[tried]
        scores = archive.score(designs)
        harms = harm(scores.blocking)
        if not sign * harms[0] >= sign * last_harm:
            return
        money = np.maximum(
            np.abs(scores.cost[1:] - scores.cost[0]), 1e-12 * scores.cost[0] + 1e-200
        )
        missed = (scores.blocking > targets).sum(axis=1)
        allowed = ((missed[1:] <= missed[0]) | (sign > 0)) & ~np.isnan(harms[1:])
        ratio[tried] = np.where(allowed, (harms[1:] - harms[0]) / money, np.inf)
        lost = arrays.units_on_links((arrays.load * scores.blocking[0])[arrays.route_demand])
        lost_then[tried], fresh[tried] = lost[tried], True
        # Blocking responds to a link's load about as strongly as the link has units to spare.
        spare = np.maximum(design - offered + lost, 0) + 3
        doubt = _CAUTION * spare * np.abs(lost - lost_then) / offered


def _pace(
    decision: CapacityDecision, ends: tuple[Ints, Ints], evaluations: int
) -> tuple[Ints, int, bool]:
    """Each link's stride, the changes made at once, and whether each is checked to be the best."""
    low, high = np.minimum(*ends), np.maximum(*ends)
    unit = np.array([max(decision.shifted(j, c, 1) - c, 1) for j, c in enumerate(low.tolist())])
    steps = (high - low) / unit
    needed = (_TRIED + 1) * steps.sum() / max(evaluations, 1)
    at_once = int(np.clip(np.ceil(needed), 1, _MOST_AT_ONCE))
    if needed <= at_once:
        return np.ones(len(low), np.int64), at_once, needed <= 1
    stride = np.ceil(steps / steps.mean() * needed / at_once).clip(1).astype(np.int64)
    return unit * stride, at_once, False
