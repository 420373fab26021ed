"""HiGHS through Pyomo, with its silent failures closed off."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netdesign.array_types import Floats
from netdesign.design.core.deadline import Deadline
from netdesign.design.core.modelling import expr, pyo

# HiGHS drops entries of 1e-9 or less, and all rows added with an entry of 1e15 or more. Rows are
# scaled to about 1, and their builders deal with entries below this in a way that keeps them valid.
SMALLEST = 1e-7
_LARGEST = 1e13
# Branch and bound gives no duals to check. So its bound is lowered by this much, which is 5,000
# times the solver's tolerance on a cost. Objectives are scaled so that it is a small part of them.
INTEGER_MARGIN = 5e-4
_DUAL_ROUNDING = 1e-13  # of the sum of the sizes of a bound's terms

ONE_AT_A_TIME = threading.Lock()  # Pyomo's capture of solver output hangs under threads
_INFEASIBLE = ("provenInfeasible", "infeasibleOrUnbounded")  # names of Pyomo's endings


class Outcome(NamedTuple):
    objective: float | None  # of the solution loaded into the model, if one was found
    bound: float  # infinite for a model proven infeasible
    finished: bool  # false if a limit on time or nodes ended the solve


def linear(coefficients: Iterable[float], variables: Iterable[Any]) -> expr.LinearExpression:
    """The sum of coefficient x variable."""
    terms = [(float(c), v) for c, v in zip(coefficients, variables, strict=True) if c]
    if not all(abs(coefficient) < _LARGEST for coefficient, _ in terms):
        raise ArithmeticError("A coefficient is out of the range that HiGHS takes.")
    return expr.LinearExpression([expr.MonomialTermExpression(term) for term in terms])


def lagrangian(cost: Floats, matrix: Any, rows: Any, columns: Any, duals: Floats) -> float:
    """A bound on a linear program, which holds however inexact its `duals` are.

    What HiGHS calls the bound is only the value of its answer, which is too high wherever a cost is
    under its tolerance. `rows` and `columns` are the pairs of their lower and upper ends.
    """
    sides = np.where(duals > 0, *rows)
    duals = np.where(np.isfinite(sides), duals, 0)
    reduced = cost - duals @ matrix
    ends = np.where(reduced > 0, *columns)
    terms = np.append(duals * np.where(duals, sides, 0), reduced * np.where(reduced, ends, 0))
    return float(terms.sum() - _DUAL_ROUNDING * np.abs(terms).sum())


def _drop(record: logging.LogRecord) -> bool:
    return False


class Solver:
    """Solves one model, again after each change to it."""

    def __init__(self, model: pyo.ConcreteModel, deadline: Deadline) -> None:
        from pyomo.contrib.solver.solvers.highs import Highs

        self.model = model
        self._deadline = deadline
        self._highs = Highs()
        self._results: Any = None

    def solve(
        self,
        *,
        gap: float = 0.0,
        seconds: float | None = None,
        nodes: int = 2**31 - 1,
        warm: bool = False,
    ) -> Outcome:
        """`seconds` replaces the time left on the deadline."""
        seconds = self._deadline.left if seconds is None else seconds
        if seconds == 0:
            return Outcome(None, -math.inf, False)
        log = logging.getLogger(self._highs.__module__)  # it takes an interrupt for an unknown end
        with ONE_AT_A_TIME:
            self._deadline.on_interrupt = self._cancel
            log.addFilter(_drop)
            try:
                # Options stick from one solve to the next, so every one is given every time.
                self._results = results = self._highs.solve(
                    self.model,
                    load_solutions=False,
                    raise_exception_on_nonoptimal_result=False,
                    time_limit=min(seconds, 1e9),
                    rel_gap=gap,
                    abs_gap=0.0,
                    warmstart_discrete_vars=warm,
                    solver_options={"mip_max_nodes": nodes},
                )
            finally:
                log.removeFilter(_drop)
                self._deadline.on_interrupt = None
        if (ending := results.termination_condition.name) in _INFEASIBLE:
            return Outcome(None, math.inf, True)
        if results.incumbent_objective is not None:
            results.solution_loader.load_vars()
        finished = ending == "convergenceCriteriaSatisfied"
        failed = ending == "error"
        bound = -math.inf if failed or results.objective_bound is None else results.objective_bound
        return Outcome(results.incumbent_objective, bound, finished)

    def duals(self, constraints: Sequence[Any]) -> list[float]:
        """After a linear program that finished."""
        duals = self._results.solution_loader.get_duals(constraints)
        return [duals[constraint] for constraint in constraints]

    def dual_bound(self) -> float:
        """As `lagrangian`, after a linear program that finished."""
        solver = self._highs._solver_model
        program = solver.getLp()
        held = program.a_matrix_
        parts = np.array(held.value_), np.array(held.index_), np.array(held.start_)
        kind = sparse.csc_array if held.format_.name == "kColwise" else sparse.csr_array
        matrix = kind(parts, shape=(program.num_row_, program.num_col_))
        rows = program.row_lower_, program.row_upper_
        columns = program.col_lower_, program.col_upper_
        duals = np.array(solver.getSolution().row_dual)
        return (
            lagrangian(np.array(program.col_cost_), matrix, rows, columns, duals) + program.offset_
        )

    def _cancel(self) -> None:
        if (running := self._highs._solver_model) is not None:
            running.cancelSolve()
