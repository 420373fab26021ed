"""A marginal-cost sweep: from ample capacity, keep removing whatever is missed least."""

from collections.abc import Callable

import numpy as np

from netdesign.design.archive import Archive
from netdesign.design.clock import Clock
from netdesign.network.arrays import Floats, Ints

_LIKELY, _OLDEST = 5, 2  # removals tried at each step; with the design itself they fill a batch
_MOST_AT_ONCE = 3


def sweep(
    archive: Archive,
    harm: Callable[[Floats], Floats],
    ends: tuple[Ints, Ints],
    worst: float,
    evaluations: int,
    clock: Clock,
) -> None:
    """Walk from `ends[0]` towards `ends[1]` until `harm` of the blocking passes `worst`.

    Harm per unit of cost changes slowly as other links shrink, so each step evaluates only the
    likeliest removals and the longest unchecked. Steps grow if `evaluations` would not suffice.
    """
    decision, targets = archive.problem.decision, archive.problem.targets
    design = ends[0].copy()
    batch = 1 + _LIKELY + _OLDEST
    unit = np.array([max(c - decision.shifted(j, c, -1), 1) for j, c in enumerate(design.tolist())])
    steps = np.maximum(design - ends[1], 0) / unit
    needed = batch * steps.sum() / max(evaluations, 1)
    at_once = int(np.clip(np.ceil(needed), 1, _MOST_AT_ONCE))
    stride = np.ones(len(design), np.int64)
    if needed > at_once:
        stride = unit * np.ceil(steps / steps.mean() * needed / at_once).clip(1).astype(np.int64)

    def below(link: int) -> int:
        return decision.shifted(link, int(design[link]), -int(stride[link]))

    smaller = np.array([below(link) for link in range(len(design))])
    ratio, checked = np.zeros(len(design)), np.full(len(design), -1)
    for step in range(3 * evaluations // batch):
        live = np.flatnonzero((smaller < design) & np.isfinite(ratio))
        if not live.size or clock.expired:
            return
        tried = live
        if step and len(live) >= batch:
            by_ratio = live[np.argsort(ratio[live], kind="stable")]
            rest = by_ratio[_LIKELY:]
            oldest = rest[np.argsort(checked[rest], kind="stable")[:_OLDEST]]
            tried = np.append(by_ratio[:_LIKELY], oldest)
        designs = np.tile(design, (len(tried) + 1, 1))
        designs[np.arange(1, len(designs)), tried] = smaller[tried]
        scores = archive.score(designs)
        harms = harm(scores.blocking)
        if not harms[0] <= worst:
            return
        saving = np.maximum(scores.cost[0] - scores.cost[1:], 1e-12 * scores.cost[0] + 1e-200)
        missed = (scores.blocking > targets).sum(axis=1)
        allowed = (missed[1:] <= missed[0]) & ~np.isnan(harms[1:])
        ratio[tried] = np.where(allowed, (harms[1:] - harms[0]) / saving, np.inf)
        checked[tried] = step
        for link in tried[np.argsort(ratio[tried], kind="stable")[:at_once]]:
            if np.isfinite(ratio[link]):
                design[link] = smaller[link]
                smaller[link] = below(link)
