"""The table of cell-level methods, and the sign that the closed form is optimistic."""

from collections.abc import Callable
from typing import Any, NamedTuple

from netdesign.cell_queue import bursts, exact, formulas
from netdesign.cell_queue.processes import Unknown
from netdesign.cell_queue.traffic import Traffic, below_full_load, parts_of

# The factors by which a figure must seem too low before there is a warning; see docs/accuracy.md.
LOSS_FACTOR = 5
DELAY_FACTOR = 1.5
_NEGLIGIBLE = 1e-30


def _max_entropy(traffic: Traffic, buffer: Any) -> tuple[Any, Any]:
    return below_full_load(formulas.loss_and_delay, traffic, buffer)


def _two_scale(traffic: Traffic, buffer: int) -> tuple[float, float]:
    loss, delay = _max_entropy(traffic, buffer)
    burst_loss, burst_delay = bursts.loss_and_delay(parts_of(traffic), float(traffic.rate), buffer)
    return max(loss, burst_loss), max(delay, burst_delay)


class CellMethod(NamedTuple):
    """A way to find cell loss and delay. `about` is what a report says of it."""

    solve: Callable[[Traffic, Any], tuple[Any, Any]]
    about: str
    exact: bool = False
    # Whether it is a closed form in the descriptors: differentiable, but blind to long bursts.
    closed_form: bool = False


CELL_METHODS = {
    "max-entropy": CellMethod(
        _max_entropy,
        "Cell loss and delay are approximated from three descriptors of the traffic, by the method "
        "of Ahn and Han. It can be very optimistic for bursts that overload the link.",
        closed_form=True,
    ),
    "two-scale": CellMethod(
        _two_scale,
        "Cell loss and delay are the worse of two approximations: that of Ahn and Han, and a "
        "large-deviations estimate for bursts that overload the link. Neither is a bound.",
    ),
    "exact": CellMethod(
        lambda traffic, buffer: exact.loss_and_delay(parts_of(traffic), buffer),
        "Cell loss and delay are those of the MMPP/D/1/K queue, with no approximation.",
        exact=True,
    ),
}


def loss_and_delay(traffic: Traffic, buffer: Any, method: str) -> tuple[Any, Any]:
    return CELL_METHODS[method].solve(traffic, buffer)


def optimism(traffic: Traffic, buffer: int, method: str) -> str | None:
    if not CELL_METHODS[method].closed_form:
        return None
    loss, delay = loss_and_delay(traffic, buffer, method)
    worse_loss, worse_delay = _two_scale(traffic, buffer)
    if worse_loss > max(LOSS_FACTOR * loss, _NEGLIGIBLE):
        found = f"the loss nearer {worse_loss:.1g} than {loss:.1g}"
    elif worse_delay > DELAY_FACTOR * delay or delay < 1 - 1e-9:  # less than a cell can take
        found = f"the delay {worse_delay / delay:.3g} times as long"
    else:
        return None
    if any(isinstance(process, Unknown) for process, _ in parts_of(traffic)):
        return (
            f"The approximation may be optimistic here: fast bursts with these descriptors would "
            f'make {found}. Give the sources themselves, or use method "two-scale".'
        )
    return (
        f"The approximation is optimistic here: bursts that overload the link make {found}. "
        'Use method "two-scale" or "exact", or simulate.'
    )
