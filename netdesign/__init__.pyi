# The public names. lazy-loader reads this file, and so do type checkers.
from . import cell as cell
from .blocking.calculator.result import ErlangLink as ErlangLink, ErlangTable as ErlangTable
from .blocking.calculator.solve import solve_erlang_b as solve_erlang_b
from .blocking.evaluation import Evaluation as Evaluation, evaluate as evaluate
from .blocking.function import blocking_function as blocking_function
from .blocking.link.formulas import (
    erlang_b as erlang_b,
    kaufman_roberts as kaufman_roberts,
)
from .blocking.link.inverses import (
    erlang_b_capacity as erlang_b_capacity,
    erlang_b_load as erlang_b_load,
)
from .blocking.reversibility import (
    Reversibility as Reversibility,
    check_reversibility as check_reversibility,
)
from .blocking.sensitivity import Sensitivities as Sensitivities, sensitivities as sensitivities
from .blocking.simulated import Simulation as Simulation, simulate as simulate
from .blocking.spectrum_result import SpectrumFigures as SpectrumFigures
from .design.admission.largest_load import LoadDesign as LoadDesign, design_load as design_load
from .design.admission.limits import LimitDesign as LimitDesign, design_limits as design_limits
from .design.admission.reservation import (
    ReservationDesign as ReservationDesign,
    design_reservation as design_reservation,
)
from .design.admission.thresholds import (
    ThresholdDesign as ThresholdDesign,
    design_thresholds as design_thresholds,
)
from .design.capacity.design import (
    CapacityProgram as CapacityProgram,
    design_capacity as design_capacity,
)
from .design.capacity.result import CapacityDesign as CapacityDesign
from .design.core.result import Design as Design, Verification as Verification
from .design.fronts.pareto import pareto as pareto
from .design.fronts.result import Front as Front
from .design.online.adaptation import Adaptation as Adaptation, adapt_thresholds as adapt_thresholds
from .design.online.controller import ThresholdController as ThresholdController
from .design.optical.converters import (
    ConverterDesign as ConverterDesign,
    design_converters as design_converters,
)
from .design.ranking.ordinal import (
    Agreement as Agreement,
    Selection as Selection,
    compare_rankings as compare_rankings,
    select_policy as select_policy,
)
from .design.ranking.policies import policy_grid as policy_grid
from .design.ranking.rank import rank as rank
from .design.ranking.result import Ranking as Ranking
from .design.routes.design import RouteDesign as RouteDesign, design_routes as design_routes
from .errors import (
    ConvergenceError as ConvergenceError,
    InfeasibleError as InfeasibleError,
    ModelError as ModelError,
    NetdesignError as NetdesignError,
    TooLargeError as TooLargeError,
)
from .formats.examples import examples as examples
from .measurement import MeasuredTraffic as MeasuredTraffic, measure_traffic as measure_traffic
from .network.inputs.periods import Traffic as Traffic
from .network.loading import load as load, load_traffic as load_traffic
from .network.network import Network as Network
from .simulation.events import clock_events as clock_events
from .sweeps.result import Sweep as Sweep
from .sweeps.sweep import sweep as sweep

__version__: str
