"""From a user's `method` to a row of the table, or to a refusal."""

from typing import TYPE_CHECKING

from netdesign.blocking.methods.method import Layout, Method, Variation
from netdesign.blocking.methods.table import METHODS, REDUCED_LOAD, SIMULATION
from netdesign.errors import ModelError, require_choice
from netdesign.network.features import outside

if TYPE_CHECKING:
    from netdesign.network.network import Network

AUTO = "auto"
DEFAULT = REDUCED_LOAD  # what "auto" comes to when no other method is cheap
FORMULAS = (AUTO, *(name for name, method in METHODS.items() if method.layout))
EVALUATORS = (*FORMULAS, *(name for name, method in METHODS.items() if method.estimate))


def method_named(name: str) -> Method:
    """The method that `evaluate` knows by this name. "auto" gives the default."""
    require_choice("method", name, EVALUATORS)
    return METHODS.get(name, DEFAULT)


def usual_for(network: "Network", name: str, reserving: bool = False) -> str:
    """`name`, unless it is "auto" and the model can only be simulated."""
    unable = name == AUTO and outside(network, DEFAULT.takes, reserving)
    return SIMULATION.name if unable and not outside(network, SIMULATION.takes) else name


def sensitivity_method(network: "Network", name: str | None) -> str:
    """`name`, or if none is given the method that `sensitivities` takes."""
    return (SIMULATION if network.spectrum else DEFAULT).name if name is None else name


def rough_twin(network: "Network", reserving: bool = False) -> "Network":
    """The nearest model that the default method takes, from whose design a simulation can start."""
    from netdesign.network.pooled import pooled

    network = pooled(network)
    return network._as_poisson() if outside(network, DEFAULT.takes, reserving) else network


def formula_named(name: str) -> Method:
    """The same, where only a method with a kernel will do."""
    if (method := method_named(name)).layout is None:
        raise ModelError(
            f"The {name} method samples, and a formula is needed here.{advice(method)}"
        )
    return method


def advice(method: Method) -> str:
    """The way out when a method fails, if there is another to turn to."""
    return "" if method is DEFAULT else f' Use the method "{DEFAULT.name}".'


def require_taken(method: Method, network: "Network", reserving: bool = False) -> None:
    """Refuse a network that has a feature which the method does not list."""
    if part := outside(network, method.takes, reserving):
        able = (own for own in (DEFAULT, SIMULATION) if not outside(network, own.takes, reserving))
        way_out = next((f' Use the method "{own.name}".' for own in able), "")
        raise ModelError(f"The {method.name} method does not take {part}.{way_out}")


def require_derivatives(method: Method) -> None:
    if not method.derivatives:
        raise ModelError(f"The {method.name} method has no derivatives.{advice(method)}")


def _cheap_layout(method: Method, network: "Network", variation: Variation) -> Layout | None:
    able = not outside(network, method.takes, variation.reservation)
    return method.cheap_layout(network, variation) if able and method.cheap_layout else None


def is_cheap(method: Method, network: "Network", variation: Variation) -> bool:
    """Whether "auto" would be content with this method."""
    return _cheap_layout(method, network, variation) is not None


def lay_out(network: "Network", name: str, variation: Variation) -> tuple[Method, Layout]:
    """The method that `name` comes to for this network, and its kernel."""
    for method in METHODS.values() if name == AUTO else ():
        if layout := _cheap_layout(method, network, variation):
            return method, layout
    method = formula_named(name)
    require_taken(method, network, variation.reservation)
    assert method.layout is not None
    return method, method.layout(network, variation)
