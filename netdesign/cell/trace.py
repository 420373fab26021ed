"""`estimate`: a source's descriptors from the times at which its cells arrived."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from netdesign import values
from netdesign.argument_types import FilePath, Numbers, Quantity
from netdesign.array_types import Floats
from netdesign.cell.results import CellResult
from netdesign.cell_queue import cell_sources
from netdesign.cell_queue.cell_sources import CELL_SIZE
from netdesign.cell_queue.port import in_bits
from netdesign.errors import ModelError
from netdesign.formats.common.files import read_text
from netdesign.results import text

_LEAST_CELLS = 100
_FEW_BURSTS = 100


class TraceEstimate(CellResult):
    """A source's descriptors, from the times at which its cells arrived.

    Attributes
    ----------
    mean_rate : float
        In bit/s.
    scv, asymptotic_scv : float
        As in `Traffic`.
    asymptotic_error : float
        The standard error of the latter.
    window, cells : int
        The intervals in each of its sums, and the cells of the trace.
    warning : str or None
        Says so if the trace seems too short.
    method : str
        What made the figures.

    Examples
    --------
    >>> from netdesign import cell
    >>> round(cell.estimate(range(5000)).mean_rate)
    424000
    """

    mean_rate: float
    scv: float
    asymptotic_scv: float
    asymptotic_error: float
    window: int
    cells: int
    warning: str | None
    method: str = "overlapping batch means"

    @property
    def source(self) -> cell_sources.Descriptors:
        """The estimate as a source."""
        return cell_sources.Descriptors(self.mean_rate, self.scv, self.asymptotic_scv)

    def __str__(self) -> str:
        error = f"with a standard error of {self.asymptotic_error:.2g}"
        return text.facts(
            ("Mean rate", in_bits(self.mean_rate)),
            ("Scv", text.number(self.scv)),
            ("Asymptotic scv", f"{text.number(self.asymptotic_scv)}, {error}"),
            ("Method", f"{self.method} of {self.window:,} intervals, in {self.cells:,} cells"),
            ("Warning", self.warning),
        )


def estimate(
    times: Numbers | FilePath,
    *,
    time_unit: Quantity = 1,
    window: int | None = None,
    cell_size: float = CELL_SIZE,
) -> TraceEstimate:
    """A source's descriptors, from the times at which its cells arrived.

    Parameters
    ----------
    times : sequence or path
        Numbers in order, or a file with one on each line.
    time_unit : float or str
        That of the times: in ms, or like "1 s".
    window : int, optional
        Far more intervals than are correlated. By default it is half the number of cells to the
        power 2/3.
    cell_size : float
        In bytes.

    Returns
    -------
    TraceEstimate
        The descriptors, as a `source` too.

    Raises
    ------
    ModelError
        If the times are too few, or out of order.

    Examples
    --------
    >>> from netdesign import cell
    >>> round(cell.estimate(range(1000)).source.scv, 9)
    0.0
    """
    unit = values.argument("time_unit", time_unit, cell_sources.duration)
    bits = 8 * values.argument("cell_size", cell_size, values.positive)
    times = _checked(times)
    count = len(times) - 1
    window = int(count ** (2 / 3) / 2) if window is None else window
    if (window := values.argument("window", window, values.positive_count)) > count // 4:
        raise ModelError(f"window must be at most {count // 4:,}, a quarter of the intervals.")
    mean = (times[-1] - times[0]) / count

    def dispersion(size: int) -> float:
        spread = np.mean(((times[size:] - times[:-size]) / mean - size) ** 2)
        return float(spread / size * count / (count - size))

    scv, asymptotic = dispersion(1), dispersion(window)
    error = math.sqrt(4 / 3 * window / count)
    warning = None
    if asymptotic > max((1.2 + 2 * error) * dispersion(max(window // 8, 1)), 1e-6):
        warning = "The variability is still growing with the window, so asymptotic_scv is too low."
    elif count < _FEW_BURSTS * max(scv, asymptotic):
        warning = "The trace holds few bursts, so the estimates are rough."
    return TraceEstimate(
        mean_rate=float(1000 * bits / (mean * unit)),
        scv=scv,
        asymptotic_scv=asymptotic,
        asymptotic_error=asymptotic * error,
        window=window,
        cells=len(times),
        warning=warning and f"{warning} Use a longer trace.",
    )


def _checked(given: Any) -> Floats:
    name, lines = "times", None
    if isinstance(given, str | os.PathLike):
        name = os.fspath(given)
        given, lines = _read(Path(given))
    try:
        times = np.asarray(given, float)
    except (TypeError, ValueError):
        raise ModelError("times must be a list of numbers, or the path of a file.") from None
    if times.ndim != 1 or len(times) < _LEAST_CELLS:
        raise ModelError(f"{name}: a trace is a list of at least {_LEAST_CELLS} arrival times.")
    wrong = ~np.isfinite(times)
    wrong[1:] |= times[1:] < times[:-1]
    if wrong.any():
        at = int(wrong.argmax())
        place = f"{name}, line {lines[at]}" if lines else f"times[{at}]"
        raise ModelError(
            f"{place}: {times[at]:g} is not a time at or after the one before. Give arrival times "
            "in order, not intervals."
        )
    if times[-1] == times[0]:
        raise ModelError(f"{name}: all the times are equal. Record them more finely.")
    return times


def _read(path: Path) -> tuple[list[float], list[int]]:
    """The times, and the line of each. Comments and one heading are passed over."""
    if not path.exists():
        raise ModelError(f"{path}: no such file. Give one with an arrival time on each line.")
    times, lines, first = [], [], True
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if not (word := line.partition("#")[0].strip().strip('"')):
            continue
        try:
            times.append(float(word))
            lines.append(number)
        except ValueError:
            if not (first and word[0].isalpha()):
                raise ModelError(
                    f"{path}, line {number}: {values.shown(word)} is not a number. Give one "
                    "arrival time on each line, with a point for decimals."
                ) from None
        first = False
    return times, lines
