"""Pyomo, which takes a second to import. A design that builds no model never waits for it."""

from typing import TYPE_CHECKING

from netdesign.deferred import Deferred

if TYPE_CHECKING:
    import pyomo.environ as pyo
    from pyomo import repn as repn
    from pyomo.core import expr as expr
else:
    pyo, repn, expr = map(Deferred, ("pyomo.environ", "pyomo.repn", "pyomo.core.expr"))
