"""Pyomo, which takes a second to import. A design that builds no model never waits for it."""

from typing import TYPE_CHECKING, Any

from netdesign.deferred import Deferred

if TYPE_CHECKING:
    import pyomo.environ as pyo
    from pyomo import repn
    from pyomo.core import expr
else:

    @Deferred
    def pyo() -> Any:
        import pyomo.environ as module

        return module

    @Deferred
    def repn() -> Any:
        import pyomo.repn as module

        return module

    @Deferred
    def expr() -> Any:
        import pyomo.core.expr as module

        return module


__all__ = ["expr", "pyo", "repn"]
