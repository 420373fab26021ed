"""What a front needs to know about its kind of decision."""

import math
from abc import ABC, abstractmethod

import numpy as np

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.core import Deadline, Problem
from netdesign.design.search.archive import Archive


class FrontStart(ABC):
    """The range of a front's search, and the designs with which it begins."""

    fewest_evaluations = 1000  # by default, however large the network

    def __init__(self, problem: Problem) -> None:
        self._decision, self.work = problem.decision, problem.judge.work
        self.ceiling = problem.decision.most  # (V,) the largest values worth trying
        self.varied: Ints | None = None  # the variables worth changing, if `seed` finds that out

    def options(self) -> list[Ints]:
        """Each variable's values up to the ceiling."""
        return self._decision.options()

    @abstractmethod
    def seed(self, archive: Archive, evaluations: int, deadline: Deadline) -> Ints:
        """Fill the archive, and return designs to breed from even if none is feasible."""

    def settle(self, archive: Archive, deadline: Deadline) -> tuple[bool, float]:
        """Once all `options` are evaluated, evaluate any other design that could beat one of them.

        Returns whether that was done, and up to what cost.
        """
        return True, math.inf

    def swept(self, archive: Archive, evaluations: int, deadline: Deadline) -> bool:
        """Try to fill the archive with a whole front in one quick pass, and say if that worked."""
        return False

    def searched(self, objectives: Floats) -> Flags:
        """Which points (N, K) of the front lie where the search put its effort."""
        return np.ones(len(objectives), bool)
