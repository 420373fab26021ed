"""Design loss networks: blocking, sensitivities, least-cost capacity and Pareto fronts.

Each name is imported when it is first used, so importing the package loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netdesign.blocking.evaluation import Evaluation as Evaluation
    from netdesign.blocking.evaluation import evaluate as evaluate
    from netdesign.blocking.formulas import erlang_b as erlang_b
    from netdesign.blocking.formulas import erlang_b_capacity as erlang_b_capacity
    from netdesign.blocking.formulas import erlang_b_load as erlang_b_load
    from netdesign.blocking.formulas import kaufman_roberts as kaufman_roberts
    from netdesign.blocking.function import blocking_function as blocking_function
    from netdesign.blocking.reversibility import Reversibility as Reversibility
    from netdesign.blocking.reversibility import check_reversibility as check_reversibility
    from netdesign.blocking.sensitivity import Sensitivities as Sensitivities
    from netdesign.blocking.sensitivity import sensitivities as sensitivities
    from netdesign.blocking.single_link import ErlangLink as ErlangLink
    from netdesign.blocking.single_link import solve_erlang_b as solve_erlang_b
    from netdesign.design.adaptation import Adaptation as Adaptation
    from netdesign.design.adaptation import adapt_thresholds as adapt_thresholds
    from netdesign.design.capacity import CapacityProgram as CapacityProgram
    from netdesign.design.capacity import design_capacity as design_capacity
    from netdesign.design.capacity_result import CapacityDesign as CapacityDesign
    from netdesign.design.controller import ThresholdController as ThresholdController
    from netdesign.design.front import pareto as pareto
    from netdesign.design.front_result import Front as Front
    from netdesign.design.limits import LimitDesign as LimitDesign
    from netdesign.design.limits import design_limits as design_limits
    from netdesign.design.load import LoadDesign as LoadDesign
    from netdesign.design.load import design_load as design_load
    from netdesign.design.ordinal import Agreement as Agreement
    from netdesign.design.ordinal import Selection as Selection
    from netdesign.design.ordinal import compare_rankings as compare_rankings
    from netdesign.design.ordinal import select_policy as select_policy
    from netdesign.design.policies import policy_grid as policy_grid
    from netdesign.design.ranking import rank as rank
    from netdesign.design.ranking_result import Ranking as Ranking
    from netdesign.design.reservation import ReservationDesign as ReservationDesign
    from netdesign.design.reservation import design_reservation as design_reservation
    from netdesign.design.result import Design as Design
    from netdesign.design.result import Verification as Verification
    from netdesign.design.thresholds import ThresholdDesign as ThresholdDesign
    from netdesign.design.thresholds import design_thresholds as design_thresholds
    from netdesign.errors import ConvergenceError as ConvergenceError
    from netdesign.errors import InfeasibleError as InfeasibleError
    from netdesign.errors import ModelError as ModelError
    from netdesign.errors import NetdesignError as NetdesignError
    from netdesign.errors import TooLargeError as TooLargeError
    from netdesign.formats.examples import examples as examples
    from netdesign.network.loading import load as load
    from netdesign.network.network import Network as Network
    from netdesign.simulation.events import clock_events as clock_events
    from netdesign.simulation.simulate import Simulation as Simulation
    from netdesign.simulation.simulate import simulate as simulate
    from netdesign.sweeps.result import Sweep as Sweep
    from netdesign.sweeps.sweep import sweep as sweep

_NAMES = {
    "blocking.evaluation": ("Evaluation", "evaluate"),
    "blocking.formulas": ("erlang_b", "erlang_b_capacity", "erlang_b_load", "kaufman_roberts"),
    "blocking.function": ("blocking_function",),
    "blocking.reversibility": ("Reversibility", "check_reversibility"),
    "blocking.sensitivity": ("Sensitivities", "sensitivities"),
    "blocking.single_link": ("ErlangLink", "solve_erlang_b"),
    "design.adaptation": ("Adaptation", "adapt_thresholds"),
    "design.capacity": ("CapacityProgram", "design_capacity"),
    "design.capacity_result": ("CapacityDesign",),
    "design.controller": ("ThresholdController",),
    "design.front": ("pareto",),
    "design.front_result": ("Front",),
    "design.limits": ("LimitDesign", "design_limits"),
    "design.load": ("LoadDesign", "design_load"),
    "design.ordinal": ("Agreement", "Selection", "compare_rankings", "select_policy"),
    "design.policies": ("policy_grid",),
    "design.ranking": ("rank",),
    "design.ranking_result": ("Ranking",),
    "design.reservation": ("ReservationDesign", "design_reservation"),
    "design.result": ("Design", "Verification"),
    "design.thresholds": ("ThresholdDesign", "design_thresholds"),
    "errors": (
        "ConvergenceError",
        "InfeasibleError",
        "ModelError",
        "NetdesignError",
        "TooLargeError",
    ),
    "formats.examples": ("examples",),
    "network.loading": ("load",),
    "network.network": ("Network",),
    "simulation.events": ("clock_events",),
    "simulation.simulate": ("Simulation", "simulate"),
    "sweeps.result": ("Sweep",),
    "sweeps.sweep": ("sweep",),
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name == "cell":
        return import_module(f"{__name__}.cell")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
