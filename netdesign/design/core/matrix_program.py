"""A program that is already a matrix, handed straight to HiGHS.

Pyomo's expressions would take longer to build than many of these take to solve.
"""

import math
import time
from typing import Any

import numpy as np
from scipy import sparse

from netdesign.array_types import Floats
from netdesign.design.core.deadline import Deadline
from netdesign.design.core.highs import INTEGER_MARGIN, ONE_AT_A_TIME, SMALLEST, Outcome, lagrangian

# A proof that there is no solution gains nothing from the search for one.
_FOR_PROOFS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "presolve": "off",  # it finds little here, and each restart repeats it
}
_PRIMAL_SIMPLEX = 4  # which starts well from the answer for another objective


class MatrixProgram:
    """Variables from 0 to 1, such that `matrix` @ variables <= `most`.

    Entries that are too small for HiGHS are dropped, and `most` is raised by all that they could
    have given. `values` has the last solution.
    """

    def __init__(self, matrix: sparse.sparray, most: Floats, deadline: Deadline) -> None:
        import highspy

        matrix, self._deadline = sparse.csr_array(matrix, copy=True), deadline
        tiny = matrix.copy()
        tiny.data = np.where(np.abs(tiny.data) <= SMALLEST, np.minimum(tiny.data, 0), 0)
        self._most = most - tiny.sum(axis=1)
        matrix.data[np.abs(matrix.data) <= SMALLEST] = 0
        matrix.eliminate_zeros()
        self._matrix, (rows, size) = matrix, matrix.shape
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.addVars(size, np.zeros(size), np.ones(size))
        parts = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        if highs.addRows(rows, np.full(rows, -np.inf), self._most, *parts).name == "kError":
            raise ArithmeticError("A coefficient is out of the range that HiGHS takes.")
        self.values = np.zeros(size)

    def least(self, cost: Floats) -> float:
        """A proven bound on `cost` @ variables, which may be fractions; infinite if none fit."""
        size = np.abs(cost).max(initial=0) or 1
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self._set_cost(cost / size)
        ending = self._run()
        if ending == "kInfeasible":
            return math.inf
        duals = (
            np.array(self._highs.getSolution().row_dual) if ending == "kOptimal" else 0 * self._most
        )
        return size * lagrangian(cost / size, self._matrix, (-np.inf, self._most), (0, 1), duals)

    def solve(
        self, cost: Floats, whole: int, cutoff: float, gap: float, seconds: float, proving: bool
    ) -> Outcome:
        """The least `cost` @ variables if that is below `cutoff`. The first `whole` are 0 or 1.

        `gap` is absolute. The outcome's bound is `cutoff` if there is no such solution.
        """
        highs, end = self._highs, time.monotonic() + seconds
        options: dict[str, Any] = {"time_limit": min(seconds, 1e9), "mip_rel_gap": 0.0}
        options |= _FOR_PROOFS if proving else {"mip_abs_gap": gap}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.changeColsIntegrality(whole, np.arange(whole), np.ones(whole, np.uint8))

        # Python hears Ctrl-C only while it runs, as it does in this callback.
        def interrupt(event: Any) -> None:
            best, bound = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
            near = proving and best <= min(cutoff, bound + gap)
            event.interrupt(near or self._deadline.expired or time.monotonic() > end)

        highs.cbMipInterrupt.subscribe(interrupt)
        self._set_cost(cost)
        if proving and whole:
            self._add_stand_in(cutoff + 2 * INTEGER_MARGIN)
        ending, facts = self._run(), highs.getInfo()
        if ending == "kInfeasible":
            return Outcome(None, cutoff, True)
        if ending not in ("kOptimal", "kTimeLimit", "kInterrupt"):
            return Outcome(None, -math.inf, False)
        solution, found = highs.getSolution(), facts.objective_function_value
        bound = facts.mip_dual_bound if whole else found if ending == "kOptimal" else -math.inf
        if not (solution.value_valid and found <= cutoff):
            return Outcome(None, min(bound, cutoff), ending == "kOptimal")
        self.values = np.array(solution.col_value[: len(cost)])
        return Outcome(found, min(bound, cutoff), ending == "kOptimal" or found <= bound + gap)

    def _add_stand_in(self, cost: float) -> None:
        """A made-up solution at this `cost`, by a variable that lets all the others be 0.

        HiGHS takes no cutoff, and fixes variables by reduced costs only once it has a solution.
        """
        highs, broken, size = self._highs, np.flatnonzero(self._most < 0), len(self.values)
        highs.addCol(cost, 0, 1, len(broken), broken, self._most[broken] - 2 * SMALLEST)
        highs.changeColsIntegrality(1, np.array([size]), np.ones(1, np.uint8))
        highs.setSolution(size + 1, np.arange(size + 1), np.append(np.zeros(size), 1))

    def _set_cost(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost)), cost)

    def _run(self) -> str:
        with ONE_AT_A_TIME:
            self._highs.run()
        return str(self._highs.getModelStatus().name)
