"""Loss and delay by any method, and the sign that the approximation is optimistic."""

from typing import Any

from netdesign.cell import bursts, exact, formulas
from netdesign.cell.processes import Unknown
from netdesign.cell.traffic import Traffic, below_full_load, parts_of

# The factors by which a figure must seem too low before there is a warning; see docs/cell.md.
LOSS_FACTOR = 5
DELAY_FACTOR = 1.5
_NEGLIGIBLE = 1e-30


def loss_and_delay(traffic: Traffic, buffer: Any, method: str) -> tuple[Any, Any]:
    if method == "exact":
        return exact.loss_and_delay(parts_of(traffic), buffer)
    loss, delay = below_full_load(formulas.loss_and_delay, traffic, buffer)
    if method == "max-entropy":
        return loss, delay
    burst_loss, burst_delay = bursts.loss_and_delay(parts_of(traffic), float(traffic.rate), buffer)
    return max(loss, burst_loss), max(delay, burst_delay)


def optimism(traffic: Traffic, buffer: int, method: str) -> str | None:
    if method != "max-entropy":
        return None
    loss, delay = loss_and_delay(traffic, buffer, method)
    worse_loss, worse_delay = loss_and_delay(traffic, buffer, "two-scale")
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
