"""A log of calls as arrays: when each came, for which demand, for how long, and if it was lost."""

import unicodedata
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from netdesign.array_types import Floats
from netdesign.errors import Enough, ModelError, TooLargeError
from netdesign.formats.common.reading import Reading, column_option, option
from netdesign.formats.common.size_limits import MAX_CALLS, MAX_DEMANDS
from netdesign.formats.common.vocabulary import STAYS
from netdesign.formats.records import times
from netdesign.formats.records.blocks import Block, Log, open_log
from netdesign.formats.records.times import Settled, Times, UnknownDateOrder
from netdesign.formats.tables import units
from netdesign.formats.tables.cells import as_text, normalised
from netdesign.formats.tables.grids import PADDING

_IS_LOST = dict.fromkeys(("1", "true", "yes", "y"), 1) | dict.fromkeys(("0", "false", "no", "n"), 0)
_UNIX_TIMES = (9.4e8, 4.2e9)  # seconds since 1970, in the years 2000 to 2100
_SPREADSHEET_DATES = (36_526, 73_051)  # days since 1900, in the same years
_IN_DAYS = ("spreadsheet dates, in days", units.DAY)
_EPOCH_UNITS = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_LEAST_HOLDINGS = 10  # a log is longer than this many calls, so a shorter one must be in days
_LONG_CALL = 5000  # a median duration above this is in the times' small unit, and not in seconds
_EARLY_END = 0.1 * units.DAY  # an end this little before its start is a fault, and not tomorrow
_NAMED = ("demand", "source", "target", "outcome")


class CallRecords(NamedTuple):
    """Arrays with an entry for each call, in the order of the log."""

    time: Floats
    duration: Floats  # in the unit of `time`; NaN where the log gives none
    names: dict[str, pd.Categorical]  # those of demand, source, target and outcome that it has
    blocked: np.ndarray | None  # of truth values, if the log says
    seconds: float | None  # in the unit of `time`, if it is known
    epoch: float | None  # the `time` at which 1970 began, if the times have dates
    zone: np.ndarray | None  # the seconds by which each clock is ahead of `time`, if it is in UTC
    is_plain: bool  # the times are bare numbers
    headers: dict[str, str]
    source: str
    at: Callable[[int], str]  # the place of a call, to start a message with

    @property
    def demand(self) -> pd.Categorical:
        return self.names["demand"]


class _Part(NamedTuple):
    """A block of rows without its text, in about 20 bytes a call."""

    time: Times
    length: Times  # the end, or the duration
    names: dict[str, pd.Categorical]
    blocked: np.ndarray | None
    block: Block  # without cells


def read(
    given: Any,
    reading: Reading,
    demands: Collection[str] = (),
    guess_units: bool = True,
    measuring: bool = False,
) -> CallRecords:
    """The calls in a file or a table. `demands` are names that help to find their column.

    Without `guess_units`, numbers that look like dates are noted, but taken as they are. For
    `measuring`, a call may have an outcome, and two ends or nothing in place of a demand.
    """
    parts = _parts(open_log(given, reading, demands, measuring), Settled(), reading)
    log = parts[0].block
    at = _placing([part.block for part in parts])
    time = _in_unit(times.joined([part.time for part in parts], log), "time_unit", reading)
    length = times.joined([part.length for part in parts], log)
    names = {key: union_categoricals([p.names[key] for p in parts]) for key in parts[0].names}
    lost = [part.blocked for part in parts if part.blocked is not None]
    del parts
    as_given = time
    if "end" in log.headers:
        duration = Times(_spans(time, length, log, at), time.seconds)
        if measuring and time.seconds is None and len(time.values):
            time = time._replace(seconds=_unit_of_dates(log, time.values, duration.values))
    else:
        duration = _in_unit(length, "duration_unit", reading)
        time, duration = _in_one_unit(log, time, duration, guess_units)
    return CallRecords(
        time=time.values,
        duration=duration.values,
        names=names,
        blocked=np.concatenate(lost) if lost else None,
        seconds=time.seconds,
        epoch=_epoch(as_given, time),
        zone=as_given.zone,
        is_plain=as_given.is_plain,
        headers=log.headers,
        source=log.table.source,
        at=at,
    )


def _parts(log: Log, settled: Settled, reading: Reading) -> list[_Part]:
    """Every block, converted. If one shows how those before it must be read, it starts again."""
    parts: list[_Part] = []
    seen: dict[str, set[str]] = {}
    refusal, calls, ignored_dates = None, 0, settled.ignores_dates
    for block in log():
        if parts and not refusal and _is_enough(block, calls, reading):
            break
        try:
            part = _converted(block, settled)
        except UnknownDateOrder as error:  # later rows may yet settle it
            refusal = refusal or error
        else:
            parts.append(part)
            _count_names(part, seen)
        if (refusal and settled.date_order) or settled.ignores_dates != ignored_dates:
            parts.clear()
            return _parts(log, settled, reading)
        if (calls := calls + len(block.lines)) > MAX_CALLS:
            raise TooLargeError(
                f"{block.table.source}: past the limit of {MAX_CALLS:,} calls. Give fewer days."
            )
    if refusal:
        raise refusal
    return parts


def _is_enough(block: Block, calls: int, reading: Reading) -> bool:
    """Report progress before a block, and say whether the reading is to stop there."""
    try:
        if reading.progress:
            reading.progress(block.start)
    except Enough:
        reading.unread.append(
            f"It was stopped after the first {calls:,} records. Unless the log is in order of "
            "time, the loads are too low."
        )
        return True
    return False


def _count_names(part: _Part, seen: dict[str, set[str]]) -> None:
    """Telephone numbers in place of names would soon fill the memory."""
    for key, own in part.names.items():
        seen.setdefault(key, set()).update(own.categories)
        if len(seen[key]) > MAX_DEMANDS:
            raise TooLargeError(
                f'{part.block.table.source}: "{part.block.headers[key]}" has over {MAX_DEMANDS:,} '
                f"different values. Name a column of groups with {column_option('demand')}."
            )


def _converted(log: Block, settled: Settled) -> _Part:
    def refuse(key: str, bad: Any, rule: str) -> None:
        if (rows := np.flatnonzero(bad)).size:
            cell = str(log.cells[key][rows[0]])[:40]
            shown = f'"{cell}"' if cell else "empty"
            raise ModelError(
                f'{log.at(rows[0])}: "{log.headers[key]}" must be {rule}, not {shown}.'
            )

    date = "a number, or a date like 2025-03-04 09:01:34"
    time = times.moments(log, "time", settled)
    refuse("time", ~np.isfinite(time.values), date)
    if "end" in log.cells:
        length, ends = times.moments(log, "end", settled), log.cells["end"]
        refuse("end", ~np.isfinite(length.values) & ends.notna() & ends.ne(""), date)
    else:
        length = times.durations(log)
        refuse("duration", np.isinf(length.values) | (length.values < 0), "0 or more, or empty")
    blocked = None
    if "blocked" in log.cells:
        words = _names(log.cells["blocked"])
        known = [_IS_LOST.get(word.lower().removesuffix(".0"), -1) for word in words.categories]
        blocked = np.array(known, np.int8)[words.codes]
        refuse("blocked", blocked < 0, "1 or 0")
        blocked = blocked.astype(bool)
    names = {key: _names(log.cells[key]) for key in _NAMED if key in log.cells}
    return _Part(time, length, names, blocked, log._replace(cells={}))


def _names(column: pd.Series) -> pd.Categorical:
    """The cells as text, of which each different one is held once. A missing one is ""."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    texts = ["" if pd.isna(cell) else as_text(cell).strip(PADDING) for cell in distinct]
    own, names = pd.factorize(np.array([unicodedata.normalize("NFC", t) for t in texts], object))
    return pd.Categorical.from_codes(own[codes], pd.Index(names, dtype=object))


def _placing(blocks: Sequence[Block]) -> Callable[[int], str]:
    starts = np.cumsum([0, *(len(block.lines) for block in blocks)])

    def at(row: int) -> str:
        index = int(np.searchsorted(starts, row, side="right")) - 1
        return blocks[index].at(int(row - starts[index]))

    return at


def _spans(time: Times, end: Times, log: Block, at: Callable[[int], str]) -> Floats:
    """From each call's time to its end."""
    spans = end.values - time.values
    if end.is_of_day:
        spans = (spans + _EARLY_END) % units.DAY - _EARLY_END
    elif "date" in log.headers:  # a call may end after midnight
        spans = np.where(spans < 0, spans + units.DAY, spans)
    if (early := np.flatnonzero(spans < 0)).size:
        raise ModelError(
            f'{at(early[0])}: "{log.headers["end"]}" is before "{log.headers["time"]}". Correct '
            "one of them, or delete the row."
        )
    return spans


def _unit_of_dates(log: Block, starts: Floats, spans: Floats) -> float | None:
    """The seconds in the unit of plain starts and ends, if they look like dates."""
    dated = _as_dates(starts, np.empty(0))
    # Seconds of the day are as large as a spreadsheet's dates, but calls last more than 1 of them.
    if _are_within(starts, _SPREADSHEET_DATES) and (log.table.grid.sheet or not (spans >= 1).any()):
        dated = _IN_DAYS
    if dated:
        text = (
            f'"{log.headers["time"]}" is read as {dated[0]}; {option("time_unit")} sets its unit.'
        )
        log.table.reading.note(log.table.source, text)
    return dated[1] if dated else None


def _epoch(as_given: Times, time: Times) -> float | None:
    """The value of `time`, which may have been converted, at the start of 1970."""
    if not as_given.is_plain:
        return None if as_given.is_of_day else 0.0
    if not len(time.values):
        return None
    unit = time.seconds or 1
    in_days = np.isclose(time.values[0] * unit, as_given.values[0] * units.DAY)
    if in_days and _are_within(as_given.values, _SPREADSHEET_DATES):
        return times.SERIAL_OF_1970 * units.DAY / unit
    return 0.0 if _are_within(time.values * unit, _UNIX_TIMES) else None


def _in_unit(times: Times, name: str, reading: Reading) -> Times:
    """With the unit that the option `name` gives, which goes before the header's."""
    if times.is_plain and (unit := getattr(reading, name)):
        reading.used.add(name)
        return times._replace(seconds=units.SECONDS[unit])
    return times


def _in_one_unit(log: Block, time: Times, duration: Times, guess: bool) -> tuple[Times, Times]:
    """Both in seconds if their units differ; else as they are."""

    def note(text: str) -> None:
        log.table.reading.note(log.table.source, text)

    clock, spans = (f'"{log.headers[key]}"' for key in ("time", "duration"))
    known = duration.values[duration.values > 0]
    of_time, of_span = time.seconds, duration.seconds
    if not len(time.values):
        return time, duration
    if of_span is None and normalised(log.headers["duration"]) in STAYS:  # hardly in seconds
        raise ModelError(
            f"{log.table.source}: {spans} has no unit. Add one to the header, like (days) or (h), "
            f"or give {option('duration_unit', 'days')}."
        )
    if of_time is None and (dated := _as_dates(time.values, known * (of_span or 1))):
        if guess:
            of_time = dated[1]
            note(f"{clock} is read as {dated[0]}; {option('time_unit')} sets its unit.")
        else:
            note(f"{clock} looks like {dated[0]}, but is read in the unit of {spans}.")
    if of_time is None and of_span is not None:
        of_time = 1 if _are_within(time.values, _UNIX_TIMES) else of_span
        unit = "seconds since 1970" if of_time != of_span else f"the unit of {spans}"
        note(f"{clock} is read in {unit}; {option('time_unit')} sets its unit.")
    elif of_span is None and of_time is not None:
        is_date = not time.is_plain or (guess and _as_dates(time.values, known))
        is_small = of_time < 1 and len(known) and np.median(known) > _LONG_CALL
        of_span = 1 if is_date and not is_small else of_time
        unit = "seconds" if of_span == 1 else f"the unit of {clock}"
        note(f"{spans} is read in {unit}; {option('duration_unit')} sets its unit.")
    if of_time is None or of_span is None or of_time == of_span:
        return Times(time.values, of_time), Times(duration.values, of_span)
    return Times(time.values * of_time, 1), Times(duration.values * of_span, 1)


def _as_dates(values: Floats, durations: Floats) -> tuple[str, float] | None:
    """What kind of dates these numbers look like, and the seconds in their unit."""
    for name, size in _EPOCH_UNITS.items():
        if _are_within(values * size, _UNIX_TIMES):
            return f"{name} since 1970", size
    is_brief = len(durations) and np.ptp(values) < _LEAST_HOLDINGS * durations.mean()
    if is_brief and _are_within(values, _SPREADSHEET_DATES) and (values % 1).any():
        return _IN_DAYS
    return None


def _are_within(values: Floats, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= values.min() and values.max() <= limits[1])
