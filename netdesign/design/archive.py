"""Every design that a search has evaluated, and the front among them."""

import moocore
import numpy as np

from netdesign.design.clock import Clock
from netdesign.design.problem import Candidate, Problem, Scores
from netdesign.network.arrays import Floats, Ints

_CHUNK = 2 * 10**6  # designs x demands
_DIGITS = 2.0**40  # objectives that agree to about 12 digits count as equal


class Archive:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.evaluations = 0
        self._seen: dict[bytes, tuple[Floats, float]] = {}
        self._designs = [np.empty((0, len(problem.decision.names)), np.int64)]
        self._objectives = [np.empty((0, len(problem.objectives)))]
        self.nearest: Candidate | None = None  # to being feasible

    def score(self, designs: Ints) -> Scores:
        """Evaluate designs, and remember them."""
        scores = self.problem.score(designs)
        self.evaluations += len(designs)
        for design, objectives, violation in zip(
            designs, scores.objectives, scores.violation, strict=True
        ):
            self._seen[_key(design)] = objectives, violation
        feasible = scores.violation == 0
        self._designs.append(designs[feasible])
        self._objectives.append(scores.objectives[feasible])
        closest = Candidate.at(int(np.argmin(scores.violation)), designs, scores)
        self.nearest = closest if closest.beats(self.nearest) else self.nearest
        return scores

    def score_in_time(self, designs: Ints, clock: Clock) -> None:
        """Evaluate designs in chunks that each sample them all, for as long as there is time."""
        chunks = -(-len(designs) * len(self.problem.targets) // _CHUNK)
        for first in range(min(chunks, len(designs))):
            self.score(designs[first::chunks])
            if clock.expired:
                return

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
