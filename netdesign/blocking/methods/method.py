"""What a method of finding blocking declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from netdesign.blocking.kernels.base import Estimate, Kernel, Sampling
from netdesign.blocking.numerics.tolerances import TOLERANCE

if TYPE_CHECKING:
    from netdesign.array_types import Floats, Ints
    from netdesign.network.network import Network


class Variation(NamedTuple):
    """How a network will change between solves, so that one kernel can serve for all of them."""

    ceiling: "Ints | None" = None  # (L,) the most capacity, if capacities vary
    fractional: bool = False  # capacities may be fractions, or be differentiated
    reservation: bool = False  # reservation varies
    repeated: bool = False  # there will be many solves, so "auto" asks more of cheapness
    typical: "Ints | None" = None  # (L,) capacities like those of a good design, if they vary

    @property
    def unvaried(self) -> bool:
        """Whether a kernel is for one solve, after which the caller may try other capacities."""
        return self.ceiling is None and not (self.repeated or self.reservation)


class Layout(NamedTuple):
    """A method laid out for one network."""

    kernel: Kernel
    tolerance: float = TOLERANCE  # of its fixed point, if it has one
    bistable: bool = False  # whether that can have two stable solutions
    batched: bool = True  # whether solving many at once gains enough to be worth compiling


@dataclass(frozen=True, kw_only=True)
class Method:
    """One row of the table of methods. Other code asks these fields, and never compares `name`.

    Attributes
    ----------
    name
        What a user passes as `method`.
    about
        The sentence or two that a report gives about it.
    takes
        The features of a model (see `network.features`) that it handles. Any other is refused.
    layout
        Makes its kernel for a network. None for a method that samples.
    cheap_layout
        The same, but None where that would be slow. "auto" tries the methods that have this.
    estimate
        Evaluates a network by sampling, for a method that has no kernel.
    exact
        Whether its blocking is that of the model itself.
    derivatives
        Whether JAX can differentiate its kernel.
    sampling_error
        Whether its blocking is an estimate with an interval.
    bounds
        The features for which `design.capacity.bounds` is proven under this method.
    warning
        From a network and its blocking (D,), why that result is not to be trusted, if it is not.
    tabulates
        Whether the kernel for a network has tables that end at the `ceiling` it was laid out for.
    smooth
        Whether blocking is smooth in capacity for a network, and not linear between whole units.
    whole_calls
        Whether a call needs all its units at once. Otherwise traffic is a fluid.
    conserves
        Whether it is proven never to have a link carry more than its capacity, on average.
    probes
        Whether the kernel uses `Parameters.probe`, which makes implied costs much quicker.
    refines
        A quicker method that this one corrects. Designs and fronts start from that method's.
    """

    name: str
    about: str
    takes: frozenset[str]
    layout: Callable[["Network", Variation], Layout] | None = None
    cheap_layout: Callable[["Network", Variation], Layout | None] | None = None
    estimate: Callable[["Network", Sampling], Estimate] | None = None
    exact: bool = False
    derivatives: bool = False
    sampling_error: bool = False
    bounds: frozenset[str] = frozenset()
    warning: Callable[["Network", "Floats"], str | None] = lambda network, blocking: None
    tabulates: Callable[["Network"], bool] = lambda network: False
    smooth: Callable[["Network"], bool] = lambda network: True
    whole_calls: bool = True
    conserves: bool = False
    probes: bool = False
    refines: "Method | None" = None
