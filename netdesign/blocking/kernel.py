"""What every blocking method takes and gives. Inside a kernel, D, L and R are padded sizes."""

from typing import Any, NamedTuple, Protocol


class Parameters(NamedTuple):
    """The numbers of a model that can change without compiling again."""

    load: Any  # (D,)
    capacity: Any  # (L,)
    calls: Any  # (K,) the size of each limit that has no probabilities
    accept: Any  # (J, M) the probabilities of the others
    reservation: Any  # (S, L)
    search: Any  # 1 to start from congested links or 0 from empty ones, and the tolerance
    probe: Any  # (S, L) erlangs of extra one-link calls; always 0, for implied costs


class Solution(NamedTuple):
    blocking: Any  # (D,)
    carried: Any  # (R,) mean calls in progress on each route
    link_blocking: Any  # (S, L)
    link_acceptance: Any  # (S, L)
    residual: Any


class Kernel(Protocol):
    """A method laid out for one network, as a JAX pytree."""

    @property
    def work(self) -> float:
        """The effort of one solve, in about the time that a route entry takes in a fixed point."""

    def solve(self, parameters: Parameters, rescue: bool) -> Solution:
        """`rescue` is as in `fixed_point`."""
