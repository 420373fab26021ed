"""Searches by evaluation alone: every design, or descent from a start."""

from itertools import combinations, product

import numpy as np

from netdesign.design.clock import Clock
from netdesign.design.problem import ROUNDING, Candidate, Problem
from netdesign.network.arrays import Ints

_OFFSETS = np.unique(np.rint(1.45 ** np.arange(32)).astype(np.int64))
_WHOLE_RANGE = 40
_MOST_PAIRED = 24  # variables
_MANY = 60


def _scored(problem: Problem, designs: Ints, clock: Clock) -> list[Candidate]:
    """As many of the designs as there is time for, and at least some."""
    candidates: list[Candidate] = []
    for chunk in np.split(designs, range(64, len(designs), 64)):
        scores = problem.score(chunk)
        candidates += [Candidate.at(row, chunk, scores) for row in range(len(chunk))]
        if clock.expired:
            break
    return candidates


def rank(candidate: Candidate) -> tuple[float, float]:
    """A sort key: feasible first, then best first."""
    return candidate.violation, np.nan_to_num(candidate.objective, nan=np.inf)


def exhaust(problem: Problem, designs: Ints, clock: Clock) -> tuple[Candidate, bool]:
    """The best of `designs`, the earliest of equals, and whether all were evaluated."""
    best, complete = None, True
    step = int(np.clip(2**16 // len(problem.targets) ** 2, 16, 1024))
    for start in range(0, len(designs), step):
        if best is not None and clock.expired:
            return best, False
        chunk = designs[start : start + step]
        scores = problem.score(chunk)
        complete &= not np.isnan(scores.blocking).any()
        leader = Candidate.at(
            int(np.lexsort((scores.objectives[:, 0], scores.violation))[0]), chunk, scores
        )
        best = leader if leader.beats(best) else best
    assert best is not None
    return best, complete


def descend(problem: Problem, start: Ints, span: tuple[Ints, Ints], clock: Clock) -> Candidate:
    """Change one variable as far as helps, or two by one each, until neither does."""
    best = _scored(problem, start[None], clock)[0]
    while not clock.expired:
        centre = best.design
        singles = (
            _scored(problem, _singles(centre, span), clock) if (span[0] < span[1]).any() else []
        )
        better = sorted((c for c in singles if c.beats(best)), key=rank)
        if better:
            best = min([better[0], *_scored(problem, _joint(centre, better), clock)], key=rank)
            continue
        if 1 < len(centre) <= _MOST_PAIRED:
            paired = min(_scored(problem, _pairs(centre, span), clock), key=rank)
            if paired.beats(best):
                best = paired
                continue
        # A limit that makes no difference now may hold back another later, so loosen it.
        level = [c for c in singles if _equal(c, best) and c.design.sum() > centre.sum()]
        if not level or len(centre) > _MANY:
            break
        best = max(level, key=lambda candidate: candidate.design.sum())._replace(
            objective=best.objective, violation=best.violation
        )
    return best


def _equal(one: Candidate, other: Candidate) -> bool:
    return bool(np.allclose(one.blocking, other.blocking, rtol=ROUNDING / 10, atol=0))


def _singles(centre: Ints, span: tuple[Ints, Ints]) -> Ints:
    moves = []
    for index, (value, low, high) in enumerate(zip(centre, *span, strict=True)):
        if len(centre) > _MANY:
            options = np.r_[value - 1, value + 1, low + (value - low) * np.array([0, 1, 2, 3]) // 4]
        elif high - low > _WHOLE_RANGE:
            options = np.r_[
                value - _OFFSETS, value + _OFFSETS, np.linspace(low, high, 12).astype(int)
            ]
        else:
            options = np.arange(low, high + 1)
        moves += [(index, option) for option in np.setdiff1d(options.clip(low, high), value)]
    variable, values = np.array(moves).T
    designs = np.tile(centre, (len(moves), 1))
    designs[np.arange(len(moves)), variable] = values
    return designs


def _joint(centre: Ints, better: list[Candidate]) -> Ints:
    """The best 1, 2, 4, ... single changes made together."""
    design, designs = centre.copy(), []
    for candidate in better:
        if (design == centre)[changed := candidate.design != centre].all():
            design = np.where(changed, candidate.design, design)
            designs.append(design)
    return np.array(designs)[np.unique(np.minimum(2 ** np.arange(20), len(designs)) - 1)]


def _pairs(centre: Ints, span: tuple[Ints, Ints]) -> Ints:
    unit = np.eye(len(centre), dtype=np.int64)
    steps = [
        a * one + b * other
        for one, other in combinations(unit, 2)
        for a, b in product((-1, 1), repeat=2)
    ]
    return np.clip(centre + np.array(steps), *span)
