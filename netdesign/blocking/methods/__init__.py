"""The table of methods, and a file that declares each.

Importing these loads no numerical library, because the command line's help is made from them.
"""

# ruff: noqa: F401
from netdesign.blocking.kernels.base import Estimate, Sampling
from netdesign.blocking.methods.choice import (
    AUTO,
    EVALUATORS,
    FORMULAS,
    advice,
    formula_named,
    is_cheap,
    lay_out,
    method_named,
    require_derivatives,
    require_taken,
    rough_twin,
    sensitivity_method,
    usual_for,
)
from netdesign.blocking.methods.method import Method, Variation
from netdesign.blocking.methods.table import (
    EXACT,
    METHODS,
    REDUCED_LOAD,
    SIMULATION,
    STANDARD_CLOCK,
)
