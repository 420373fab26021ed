"""Linear rows whose coefficients can have any size, made safe for HiGHS and checked without it.

HiGHS's tolerances are absolute. It takes 1e-9 x >= 40e-9 to hold at any x, and loses every row that
comes with a coefficient of 1e15. So such rows are replaced by ones scaled to about 1. Those allow
all that the originals do, so a bound stays a bound, and an answer is checked on the originals.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.core.highs import SMALLEST, linear
from netdesign.design.core.modelling import pyo, repn

_ROUNDING = 1e-14  # of the sum of a row's terms' sizes
_SOLVER_TOLERANCE = 1e-6  # in the value of a variable that is not an integer
_PASSES = 10  # of narrowing the variables' ranges, each of which may allow another


class Row(NamedTuple):
    """The constraint `coefficients` @ `variables` >= `least`."""

    variables: Sequence[Any]
    coefficients: Floats  # (N,) none of them 0
    least: float

    def holds_at(self, values: Floats | Ints) -> Flags:
        """Whether it holds, to rounding, at each set of values (..., N)."""
        terms = values * self.coefficients
        inexact = [not variable.is_integer() for variable in self.variables]
        slack = _SOLVER_TOLERANCE * np.abs(self.coefficients[inexact]).sum()
        slack += _ROUNDING * (np.abs(terms).sum(axis=-1) + abs(self.least))
        return np.asarray(terms.sum(axis=-1) + slack >= self.least)

    def holds(self) -> bool:
        """Whether it holds at its variables' present values."""
        return bool(self.holds_at(np.array([variable.value for variable in self.variables])))

    def ends(self) -> tuple[Floats, Floats]:
        """The least and the most (N,) that each term can be."""
        ranges = np.array([range_of(variable) for variable in self.variables]).reshape(-1, 2)
        least, most = np.sort(ranges * self.coefficients[:, None], axis=1).T
        return least, most


def range_of(variable: Any) -> tuple[float, float]:
    """A variable's bounds, which are infinite where it has none."""
    low, high = variable.bounds
    return -math.inf if low is None else low, math.inf if high is None else high


def rows_of(constraints: Iterable[Any]) -> list[Row]:
    """A row for each side of each linear constraint."""
    rows = []
    for constraint in constraints:
        form = repn.generate_standard_repn(constraint.body, quadratic=False)
        terms = [(v, c) for v, c in zip(form.linear_vars, form.linear_coefs, strict=True) if c]
        variables, coefficients = [v for v, _ in terms], np.array([c for _, c in terms], float)
        rows += [
            Row(variables, sign * coefficients, sign * (side - form.constant))
            for sign, side in ((1, constraint.lb), (-1, constraint.ub))
            if side is not None
        ]
    return rows


def condition(model: pyo.ConcreteModel, constraints: Sequence[Any]) -> bool:
    """Replace `constraints` by safe rows and narrower ranges. False if they cannot all hold."""
    rows = rows_of(constraints)
    for constraint in constraints:
        constraint.deactivate()
    for _ in range(_PASSES):
        before = [variable.bounds for row in rows for variable in row.variables]
        if not all(map(_narrow, rows)):
            return False
        if before == [variable.bounds for row in rows for variable in row.variables]:
            break
    model.conditioned_rows = pyo.ConstraintList()
    for row in filter(None, map(_scaled, rows)):
        model.conditioned_rows.add(linear(row.coefficients, row.variables) >= row.least)
    return True


def _narrow(row: Row) -> bool:
    """Narrow each variable to what the row needs of it when all the others help most."""
    most = row.ends()[1]
    endless = np.isinf(most)
    finite = np.where(endless, 0, most)
    if not endless.any() and math.fsum(most) + _rounding(row.least, most) < row.least:
        return False
    for index in np.flatnonzero(endless.sum() == endless).tolist():
        variable, coefficient = row.variables[index], row.coefficients[index]
        others = np.delete(finite, index)
        end = (row.least - math.fsum(others) - _rounding(row.least, others)) / coefficient
        low, high = range_of(variable)
        if low < end and coefficient > 0:
            variable.setlb(min(math.ceil(end) if variable.is_integer() else end, high))
        elif end < high and coefficient < 0:
            variable.setub(max(math.floor(end) if variable.is_integer() else end, low))
    return all(low <= high for low, high in map(range_of, row.variables))


def _rounding(least: float, terms: Floats) -> float:
    return _ROUNDING * (abs(least) + float(np.abs(terms).sum()))


def _scaled(row: Row) -> Row | None:
    """A row that allows no less, with coefficients from `SMALLEST` to 1; None if it is idle."""
    least, most = row.ends()
    free, coefficients = least < most, row.coefficients
    if not free.any() or (shortfall := row.least - math.fsum(least)) <= 0:
        return None
    level = row.least - math.fsum(most[~free]) - _rounding(row.least, most[~free])
    if math.isfinite(shortfall):
        # An integer whose first step already makes the row hold needs no larger coefficient.
        whole = np.array([variable.is_integer() for variable in row.variables])
        cut = np.where(whole, np.clip(coefficients, -shortfall, shortfall), coefficients)
        starts = least * (cut / coefficients) * free
        level = shortfall + math.fsum(starts) - _rounding(row.least, least)
        coefficients, most = cut, most * (cut / coefficients)
    size = np.abs(coefficients[free]).max()
    tiny = free & (np.abs(coefficients) < SMALLEST * size)
    level -= most[tiny].sum()
    if math.isinf(level):
        return None
    return Row(row.variables, np.where(free & ~tiny, coefficients / size, 0), level / size)
