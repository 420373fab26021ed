"""How a call sends its cells, in a user's units: bit/s and ms, unless a value names its own."""

import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import PlainValidator

from netdesign import values
from netdesign.errors import ModelError, NetdesignError, quoted, suggestion

Method = Literal["max-entropy", "two-scale", "exact"]
METHODS = get_args(Method)
CELL_SIZE = 53  # bytes

_MAX_SCV = 1e12  # past it, (scv - 1) / (scv + 1) has too few digits left
_MAX_STATES = 50
_QUANTITY = re.compile(r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.,]\S*)\s*")
_RATE_UNITS = {
    prefix + unit: power
    for prefix, power in {"": 0, "k": 3, "K": 3, "M": 6, "G": 9, "T": 12}.items()
    for unit in ("bit/s", "b/s", "bps")
}
_TIME_UNITS = {"s": 3, "ms": 0, "us": -3, "\u00b5s": -3, "\u03bcs": -3, "ns": -6}


def _in_base_unit(value: object, powers: Mapping[str, int], like: str) -> object:
    if not isinstance(value, str) or not (found := _QUANTITY.fullmatch(value)):
        return value
    if found[2] not in powers:
        if re.fullmatch(r"[eE][-+]?\d+", found[2]):
            return value
        raise ValueError(f'has the unknown unit "{found[2]}". Write it like {like}')
    return float(Decimal(found[1]).scaleb(powers[found[2]]))


def _rate_or_zero(value: object) -> float:
    return values.amount(_in_base_unit(value, _RATE_UNITS, "64 kbit/s or 1.5 Mbit/s"))


def bit_rate(value: object) -> float:
    """Bits a second, from a number or from text like `64 kbit/s`."""
    return values.positive(_rate_or_zero(value))


def duration(value: object) -> float:
    """Milliseconds, from a number or from text like `0.35 s`."""
    return values.positive(_in_base_unit(value, _TIME_UNITS, "0.35 s, 10 ms or 50 us"))


def variability(value: object) -> float:
    """A squared coefficient of variation."""
    if (number := values.amount(value)) > _MAX_SCV:
        raise values.OverLimit(f"is {number:g}, past the limit of {_MAX_SCV:g}")
    return number


def _list_of(read: Callable[[object], Any]) -> Callable[[Any], tuple[Any, ...]]:
    def read_all(given: Any) -> tuple[Any, ...]:
        given = given.tolist() if hasattr(given, "tolist") else given
        if not isinstance(given, list | tuple) or not 2 <= len(given) <= _MAX_STATES:
            raise ValueError(f"must be a list with an entry for each of 2 to {_MAX_STATES} states")
        return tuple(map(read, given))

    return read_all


_READERS: dict[str, Callable[[Any], Any]] = {
    "mean_rate": bit_rate,
    "peak_rate": bit_rate,
    "mean_on": duration,
    "mean_off": duration,
    "scv": variability,
    "asymptotic_scv": variability,
    "correlation": values.probability,
    "rates": _list_of(_rate_or_zero),
    "mean_times": _list_of(duration),
    "jumps": lambda rows: None if rows is None else _list_of(_list_of(values.probability))(rows),
}


@dataclass(frozen=True)
class Source:
    """Base of the sources, each of which says how one call sends its cells.

    A rate is in bit/s and counts whole cells, with their headers. A time is in ms. Either may be
    text with its own unit, like "64 kbit/s" or "0.35 s". A wrong value raises `ModelError`.

    Attributes
    ----------
    kind : str
        The source's name in a model file.

    Examples
    --------
    >>> from netdesign import cell
    >>> isinstance(cell.Poisson(mean_rate=64_000), cell.Source)
    True
    """

    kind: ClassVar[str]

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = values.argument(name, getattr(self, name), _READERS[name])
            object.__setattr__(self, name, value)
        if problem := self._problem():
            raise ModelError(problem)

    def _problem(self) -> str | None:
        return None


@dataclass(frozen=True)
class Poisson(Source):
    """Cells at random.

    Parameters
    ----------
    mean_rate : float or str
        In bit/s, or with a unit.

    Examples
    --------
    >>> from netdesign import cell
    >>> cell.Poisson(mean_rate="64 kbit/s").mean_rate
    64000.0
    """

    kind = "poisson"
    mean_rate: float


@dataclass(frozen=True)
class _TwoStates(Source):
    peak_rate: float
    mean_on: float
    mean_off: float


class OnOff(_TwoStates):
    """Bursts of a geometric number of evenly spaced cells, between exponential silences.

    Parameters
    ----------
    peak_rate : float or str
        During a burst: in bit/s, or with a unit.
    mean_on, mean_off : float or str
        The mean lengths of a burst and of a silence: in ms, or with a unit.

    Examples
    --------
    >>> from netdesign import cell
    >>> cell.OnOff(peak_rate="64 kbit/s", mean_on="0.352 s", mean_off=650).mean_on
    352.0
    """

    kind = "on-off"


class IPP(_TwoStates):
    """An interrupted Poisson process: cells at random while on, with exponential periods.

    Parameters
    ----------
    peak_rate : float or str
        While on: in bit/s, or with a unit.
    mean_on, mean_off : float or str
        The mean lengths of the periods: in ms, or with a unit.

    Examples
    --------
    >>> from netdesign import cell
    >>> cell.IPP(peak_rate="384 kbit/s", mean_on=10, mean_off=30).peak_rate
    384000.0
    """

    kind = "ipp"


@dataclass(frozen=True)
class MMPP(Source):
    """A Markov-modulated Poisson process.

    Parameters
    ----------
    rates, mean_times : sequence
        The rate and the mean stay of each state, in bit/s and ms or with units.
    jumps : sequence of sequences, optional
        `jumps[i][j]` is the probability that state j follows state i. By default all the other
        states are equally likely.

    Examples
    --------
    >>> from netdesign import cell
    >>> cell.MMPP(rates=[0, "1 Mbit/s"], mean_times=[30, 10]).rates
    (0.0, 1000000.0)
    """

    kind = "mmpp"
    rates: tuple[float, ...]
    mean_times: tuple[float, ...]
    jumps: tuple[tuple[float, ...], ...] | None = None

    def _problem(self) -> str | None:
        states = range(len(self.rates))
        if len(self.mean_times) != len(states):
            return "rates and mean_times must have the same length: an entry for each state."
        if not any(self.rates):
            return "rates must not all be 0."
        if (jumps := self.jumps) is None:
            return None
        if {len(jumps), *map(len, jumps)} != {len(states)}:
            return "jumps must have a row and a column for each state."
        if any(jumps[i][i] or abs(sum(jumps[i]) - 1) > 1e-6 for i in states):
            return "each row of jumps must add up to 1, with 0 for the state itself."
        for arcs in (jumps, tuple(zip(*jumps, strict=True))):
            reached = {0}
            while more := {j for i in reached for j in states if arcs[i][j]} - reached:
                reached |= more
            if len(reached) < len(states):
                return "jumps must lead from every state to every other, in one or more steps."
        return None


@dataclass(frozen=True)
class Hyperexponential(Source):
    """Independent intervals of two exponential kinds, with balanced means.

    Parameters
    ----------
    mean_rate : float or str
        In bit/s, or with a unit.
    scv : float
        The squared coefficient of variation of an interval; 1 or more.

    Examples
    --------
    >>> from netdesign import cell
    >>> source = cell.Hyperexponential(mean_rate="1 Mbit/s", scv=4)
    >>> round(cell.Traffic.from_source(source, "8 Mbit/s").asymptotic_scv, 6)
    4.0
    """

    kind = "hyperexponential"
    mean_rate: float
    scv: float

    def _problem(self) -> str | None:
        return "scv must be 1 or more. Give descriptors for less." if self.scv < 1 else None


@dataclass(frozen=True)
class Autoregressive(Source):
    """Exponential intervals, of which those k apart have the correlation `correlation` ** k.

    Parameters
    ----------
    mean_rate : float or str
        In bit/s, or with a unit.
    correlation : float
        Of neighbouring intervals; under 1.

    Examples
    --------
    >>> from netdesign import cell
    >>> source = cell.Autoregressive(mean_rate="1 Mbit/s", correlation=0.5)
    >>> round(cell.Traffic.from_source(source, "8 Mbit/s").asymptotic_scv, 6)
    3.0
    """

    kind = "autoregressive"
    mean_rate: float
    correlation: float

    def _problem(self) -> str | None:
        return "correlation must be less than 1." if self.correlation == 1 else None


@dataclass(frozen=True)
class Descriptors(Source):
    """A source of which only the rate and the two variabilities are known.

    Parameters
    ----------
    mean_rate : float or str
        In bit/s, or with a unit.
    scv, asymptotic_scv : float
        As in `Traffic`. 0 and 0 is a constant rate.

    Examples
    --------
    >>> from netdesign import cell
    >>> cell.Descriptors(mean_rate="2 Mbit/s", scv=0, asymptotic_scv=0).mean_rate
    2000000.0
    """

    kind = "descriptors"
    mean_rate: float
    scv: float
    asymptotic_scv: float


_KINDS: dict[str, type[Source]] = {
    source.kind: source
    for source in (Poisson, OnOff, IPP, MMPP, Hyperexponential, Autoregressive, Descriptors)
}


def source(value: object) -> Source:
    """A source, or the mapping that a model file gives for one."""
    if isinstance(value, Source) and type(value) is not Source:
        return value
    if not isinstance(value, Mapping) or "kind" not in value:
        raise ValueError(f'must be a source, or a mapping with a "kind": {quoted(_KINDS, 7)}')
    given = dict(value)
    if (kind := str(given.pop("kind"))) not in _KINDS:
        raise ValueError(f'has the unknown kind "{kind}". {suggestion(kind, _KINDS)}'.rstrip("."))
    needed = {field.name: field.default is MISSING for field in fields(_KINDS[kind])}
    for key in given:
        if key not in needed:
            raise ValueError(f'has the unknown key "{key}". {suggestion(key, needed)}'.rstrip("."))
    if missing := [key for key in needed if needed[key] and key not in given]:
        raise ValueError(f"needs {quoted(missing)}")
    try:
        return _KINDS[kind](**given)
    except NetdesignError as error:
        raise ValueError(f"is wrong: {error}".rstrip(".")) from None


AnySource = Annotated[Source, PlainValidator(source)]
BitRate = Annotated[float, PlainValidator(bit_rate)]
Duration = Annotated[float, PlainValidator(duration)]
Loss = Annotated[float, PlainValidator(values.positive_probability)]
