"""`quality`: the loss and delay of traffic in one buffer, by any method."""

from dataclasses import field
from functools import cached_property
from typing import Any

from netdesign import values
from netdesign.cell.results import CellResult, in_words
from netdesign.cell_queue.cell_sources import METHODS
from netdesign.cell_queue.methods import CELL_METHODS, loss_and_delay, optimism
from netdesign.cell_queue.traffic import Traffic
from netdesign.errors import require_choice
from netdesign.precision import is_traced
from netdesign.results import text


class Quality(CellResult):
    """The cell loss and delay of one stream. Under a JAX transform, its numbers are traced.

    Attributes
    ----------
    loss : float
        The share of cells that are lost.
    delay : float
        The others' mean delay in cell times, counting their own.
    load, buffer, method
        The stream's rate, the cells that the link holds, and what made the figures.

    Examples
    --------
    >>> from netdesign import cell
    >>> round(cell.quality(cell.Traffic(0.5, 1, 1), 200, method="exact").delay, 6)
    1.5
    """

    loss: float
    delay: float
    load: float
    buffer: int
    method: str
    _traffic: Traffic = field(repr=False)

    @cached_property
    def warning(self) -> str | None:
        """Says so if the approximation is optimistic. It takes far longer than the figures do."""
        return None if is_traced(self.loss) else optimism(self._traffic, self.buffer, self.method)

    def to_dict(self) -> dict[str, Any]:
        """Every field as JSON types, and the `warning`.

        Returns
        -------
        dict
            A missing number is None.

        Examples
        --------
        >>> from netdesign import cell
        >>> cell.quality(cell.Traffic(0.5, 1, 1), 30).to_dict()["load"]
        0.5
        """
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


def quality(traffic: Traffic, buffer: int, *, method: str = "max-entropy") -> Quality:
    """Loss and delay in a first-come buffer.

    Parameters
    ----------
    traffic : Traffic
        A stream of cells, with time in cell times.
    buffer : int
        The most cells that the link holds, counting the one in service.
    method : str
        "max-entropy" is Ahn and Han's approximation. It works under `jit`, `grad` and `vmap`, where
        it gives no warning and is NaN at a load of 1 or more. "two-scale" takes the worse of that
        and an estimate for bursts that coincide. "exact" takes Poisson, IPP, MMPP and
        hyperexponential sources, at any load.

    Returns
    -------
    Quality
        The `loss`, the `delay` in cell times, and any `warning`.

    Raises
    ------
    ModelError
        If an argument is wrong, or an approximation is given a load of 1 or more.

    Examples
    --------
    >>> from netdesign import cell
    >>> round(float(cell.quality(cell.Traffic(0.5, 1, 1), 200).delay), 6)
    1.5
    """
    require_choice("method", method, METHODS)
    if not CELL_METHODS[method].closed_form or not is_traced(buffer):
        buffer = values.argument("buffer", buffer, values.positive_units)
    loss, delay = loss_and_delay(traffic, buffer, method)
    return Quality(loss, delay, traffic.rate, buffer, method, traffic)
