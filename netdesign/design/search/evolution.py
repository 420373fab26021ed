"""NSGA-II, from pymoo, over an archive."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.ux import UniformCrossover

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.core import Deadline
from netdesign.design.search.archive import Archive
from netdesign.results.text import is_probability

POPULATION = 96
_REFRESH = 5  # generations between looks at the archive's front
_PATIENCE = 10  # generations in which nothing new was bred
_SETTLING, _SETTLED = 30, 1e-3  # generations, in which a settled front gains less of its volume
_MOST_MEASURED = 4  # objectives; the volume under a front of more is slow to find
_BEYOND = 1.1  # of each objective's range, where that volume ends
_ATTEMPTS = 4  # at a child that the archive has not seen
_MIXED = 0.6  # the share of children that mix two points of the front; the rest shift at random
_CANDIDATE_MATES = 16  # points of the front, of which the nearest is the mate
_NEIGHBOURS = 25  # places along the front, within which two points are mixed
_SHIFT, _SHIFT_GROWTH = 1.3, 0.05  # a shift's mean, and its rise with the root of the value


def on_even_scale(objectives: Floats, names: list[str]) -> Floats:
    """Probabilities as logarithms, so that crowding is judged decade by decade."""
    logarithmic = np.array([is_probability(name) for name in names])
    return np.where(logarithmic, np.log(np.maximum(objectives, 1e-300)), objectives)


def spread(objectives: Floats, names: list[str], count: int) -> Ints:
    """The positions of `count` points far from one another, each objective's best among them."""
    if len(objectives) <= count:
        return np.arange(len(objectives))
    points = on_even_scale(objectives, names)
    points = points / np.maximum(np.ptp(points, axis=0), 1e-300)
    chosen = list(dict.fromkeys(points.argmin(axis=0).tolist()))[:count]
    distance = np.min([np.linalg.norm(points - points[i], axis=1) for i in chosen], axis=0)
    while len(chosen) < count:
        chosen.append(int(np.argmax(distance)))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.unique(chosen)


class _Batched(PymooProblem):
    def __init__(self, archive: Archive) -> None:
        problem = archive.problem
        self._archive = archive
        self._names = [objective.name for objective in problem.objectives]
        super().__init__(n_var=len(problem.decision.names), n_obj=len(self._names), n_ieq_constr=1)

    def _evaluate(self, designs: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        objectives, violation = self._archive.recall(designs.astype(np.int64))
        out["F"] = np.nan_to_num(on_even_scale(objectives, self._names), nan=1e30, posinf=1e30)
        out["G"] = np.minimum(violation, 1e30)[:, None]


class _AlongFront(Mutation):
    """Take some values from a neighbour on the front, or shift a few at random.

    The difference between neighbours is the direction in which the trade-off is cheapest.
    """

    def __init__(self, archive: Archive, ceiling: Ints, varied: Ints) -> None:
        super().__init__()
        self._archive, self._ceiling, self._varied = archive, ceiling, varied
        self._shifted = lru_cache(maxsize=10**5)(archive.problem.decision.shifted)
        self.front = archive.front()[0]

    def _do(self, _: Any, designs: np.ndarray, *, random_state: Any, **__: Any) -> Ints:
        parents, repaired = designs.astype(np.int64), self._archive.problem.decision.repaired
        children, waiting = parents.copy(), np.arange(len(parents))
        for attempt in range(_ATTEMPTS):
            mixing = (random_state.random(len(waiting)) < _MIXED) & (len(self.front) > 1)
            mixed, shifted = waiting[mixing], waiting[~mixing]
            if len(mixed):
                children[mixed] = self._mixed(parents[mixed], random_state)
            children[shifted] = self._shifts(parents[shifted], attempt, random_state)
            for row in waiting:
                children[row] = repaired(children[row], random_state)
            if not len(waiting := waiting[list(map(self._archive.has, children[waiting]))]):
                break
        return children

    def _mixed(self, parents: Ints, random: np.random.Generator) -> Ints:
        front, count = self.front, len(parents)
        pools = front[random.integers(len(front), size=(count, _CANDIDATE_MATES))]
        mates = pools[np.arange(count), np.abs(pools - parents[:, None]).sum(axis=2).argmin(axis=1)]
        # Half of these start afresh, since the population covers little of a long front.
        afresh, at = random.random((count, 1)) < 0.5, random.integers(len(front), size=count)
        near = np.clip(
            at + random.integers(-_NEIGHBOURS, _NEIGHBOURS + 1, count), 0, len(front) - 1
        )
        parents, mates = np.where(afresh, front[at], parents), np.where(afresh, front[near], mates)
        return np.where(random.random(parents.shape) < 0.5, mates, parents)

    def _shifts(self, parents: Ints, more: int, random: np.random.Generator) -> Ints:
        children = parents.copy()
        rows = np.repeat(np.arange(len(parents)), random.geometric(0.5, len(parents)) + more)
        indexes = random.choice(self._varied, len(rows))
        reach = random.geometric(1 / (_SHIFT + _SHIFT_GROWTH * np.sqrt(parents[rows, indexes])))
        shifts = reach * random.choice((-1, 1), len(rows))
        for row, index, by in zip(rows.tolist(), indexes.tolist(), shifts.tolist(), strict=True):
            if (value := self._shifted(index, int(children[row, index]), by)) <= self._ceiling[
                index
            ]:
                children[row, index] = value
        return children


def volume_gained(before: Floats, after: Floats, names: list[str]) -> float:
    """The part of the volume under the front `after` (N, K) that was not under `before` (M, K)."""
    if not len(before) or len(names) > _MOST_MEASURED:
        return float(not np.array_equal(before, after))
    before, after = on_even_scale(before, names), on_even_scale(after, names)
    both = np.vstack([before, after])
    least, size = both.min(axis=0), np.maximum(np.ptp(both, axis=0), 1e-300)
    volumes = [
        moocore.hypervolume((own - least) / size, ref=np.full(len(names), _BEYOND))
        for own in (before, after)
    ]
    return float(1 - volumes[0] / volumes[1])


def evolve(
    archive: Archive,
    starts: Ints,
    ceiling: Ints,
    evaluations: int,
    seed: int,
    deadline: Deadline,
    varied: Ints | None = None,
    settling: Callable[[Floats], Flags] | None = None,
) -> None:
    """Breed from the front so far and from `starts`, until the archive has had `evaluations`.

    Only the `varied` variables are shifted; by default all. If `settling` picks the points of a
    front (N, K) that matter, the search also ends when those have stopped moving.
    """
    names = [objective.name for objective in archive.problem.objectives]
    front, earlier = archive.front()
    population = np.vstack([front[spread(earlier, names, POPULATION)], starts])
    mutation = _AlongFront(archive, ceiling, np.arange(len(ceiling)) if varied is None else varied)
    algorithm = NSGA2(
        pop_size=POPULATION,
        sampling=np.resize(population, (POPULATION, population.shape[1])),
        crossover=UniformCrossover(prob=0.1),
        mutation=mutation,
        eliminate_duplicates=NoDuplicateElimination(),
    )
    algorithm.setup(_Batched(archive), seed=seed, termination=("n_gen", 10**9))
    generation = idle = 0
    while archive.evaluations < evaluations and idle < _PATIENCE and not deadline.expired:
        before = archive.evaluations
        algorithm.next()
        idle = idle + 1 if archive.evaluations < before + POPULATION // 16 else 0
        if (generation := generation + 1) % _REFRESH == 0:
            mutation.front, reached = archive.front()
            if settling and generation % _SETTLING == 0 and len(reached):
                earlier = earlier[settling(earlier)] if len(earlier) else earlier
                if volume_gained(earlier, reached[settling(reached)], names) < _SETTLED:
                    return
                earlier = reached
