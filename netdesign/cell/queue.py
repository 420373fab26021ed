"""`quality`: the loss and delay of traffic in one buffer, by any method."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from netdesign.blocking.precision import is_traced
from netdesign.cell import bursts, exact, formulas
from netdesign.cell.processes import Unknown
from netdesign.cell.results import CellResult, in_words
from netdesign.cell.traffic import Traffic, below_full_load, parts_of
from netdesign.errors import require_choice
from netdesign.network import values
from netdesign.network.cell_sources import METHODS
from netdesign.report import text

# The factors by which a figure must seem too low before there is a warning; see docs/cell.md.
LOSS_FACTOR = 5
DELAY_FACTOR = 1.5
_NEGLIGIBLE = 1e-30


@dataclass(frozen=True, eq=False, repr=False)
class Quality(CellResult):
    """The fraction of cells lost, and the mean delay of the others, with their own cell time."""

    loss: Any
    delay: Any
    load: Any
    buffer: Any
    method: str
    _traffic: Traffic = field(repr=False)

    @cached_property
    def warning(self) -> str | None:
        """Says so if the approximation is optimistic. It takes far longer than the figures do."""
        if self.method != "max-entropy" or is_traced(self.loss):
            return None
        return _optimism(self._traffic, self.buffer, self.loss, self.delay)

    def to_dict(self) -> dict[str, Any]:
        """Every field as JSON types, and the warning."""
        return super().to_dict() | {"warning": self.warning}

    def __str__(self) -> str:
        if is_traced(self.loss):
            return "<Quality under a JAX transform>"
        return text.facts(
            ("Cell loss", f"{self.loss:.3g}"),
            ("Mean delay", f"{text.number(self.delay)} cell times"),
            ("Load", text.percent(self.load)),
            ("Buffer", f"{self.buffer:,} cells"),
            ("Method", in_words(self.method)),
            ("Warning", self.warning),
        )


def quality(traffic: Traffic, buffer: Any, *, method: str = "max-entropy") -> Quality:
    """Loss and delay in a first-come buffer of `buffer` cells, counting the one in service.

    "max-entropy" is Ahn and Han's approximation. It works under `jit`, `grad` and `vmap`, where it
    gives no warning and is NaN at a load of 1 or more. "two-scale" takes the worse of that and an
    estimate for bursts that coincide. "exact" takes Poisson, IPP, MMPP and hyperexponential
    sources, at any load.
    """
    require_choice("method", method, METHODS)
    if method != "max-entropy" or not is_traced(buffer):
        buffer = values.argument("buffer", buffer, values.positive_units)
    loss, delay = loss_and_delay(traffic, buffer, method)
    return Quality(loss, delay, traffic.rate, buffer, method, traffic)


def loss_and_delay(traffic: Traffic, buffer: Any, method: str) -> tuple[Any, Any]:
    if method == "exact":
        return exact.loss_and_delay(parts_of(traffic), buffer)
    loss, delay = below_full_load(formulas.loss_and_delay, traffic, buffer)
    if method == "max-entropy":
        return loss, delay
    burst_loss, burst_delay = bursts.loss_and_delay(parts_of(traffic), float(traffic.rate), buffer)
    return max(loss, burst_loss), max(delay, burst_delay)


def _optimism(traffic: Traffic, buffer: int, loss: float, delay: float) -> str | None:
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
