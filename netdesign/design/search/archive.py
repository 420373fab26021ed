"""Every design that a search for a front has evaluated, and the front among them."""

from collections.abc import Callable

import moocore
import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.core import Problem, Scores
from netdesign.design.search.incumbent import Incumbent

_DIGITS = 2.0**40  # objectives that agree to about 12 digits count as equal


class Archive(Incumbent):
    """An incumbent that also remembers the objectives of every design.

    `on_scored` is given the number of evaluations so far, after each batch.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.on_scored: Callable[[int], None] = lambda evaluations: None
        self._seen: dict[bytes, tuple[Floats, float]] = {}
        self._designs = [np.empty((0, len(problem.decision.names)), np.int64)]
        self._objectives = [np.empty((0, len(problem.objectives)))]

    def keep(self, scores: Scores) -> None:
        super().keep(scores)
        figures = zip(scores.objectives, scores.violation, strict=True)
        self._seen.update(zip(map(_key, scores.designs), figures, strict=True))
        feasible = scores.violation == 0
        self._designs.append(scores.designs[feasible])
        self._objectives.append(scores.objectives[feasible])
        self.on_scored(self.evaluations)

    def has(self, design: Ints) -> bool:
        return _key(design) in self._seen

    def recall(self, designs: Ints) -> tuple[Floats, Floats]:
        """Objectives and violations, evaluating only the designs that are new."""
        if len(new := designs[[not self.has(design) for design in designs]]):
            self.score(new)
        objectives, violations = zip(*(self._seen[_key(d)] for d in designs), strict=True)
        return np.array(objectives), np.array(violations)

    def front(self) -> tuple[Ints, Floats]:
        """The feasible designs that no other beats, ordered by objective. Of equals, the least."""
        designs, objectives = np.vstack(self._designs), np.vstack(self._objectives)
        if len(designs):
            order = np.argsort(designs.sum(axis=1), kind="stable")
            mantissa, exponent = np.frexp(objectives[order])
            rounded = np.ldexp(np.round(mantissa * _DIGITS) / _DIGITS, exponent)
            distinct, first = np.unique(rounded, axis=0, return_index=True)
            kept = order[first[moocore.is_nondominated(distinct)]]
            designs, objectives = designs[kept], objectives[kept]
        self._designs, self._objectives = [designs], [objectives]
        return designs, objectives


def _key(design: Ints) -> bytes:
    return design.astype(np.int32).tobytes()
