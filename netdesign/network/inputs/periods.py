"""The periods of traffic in files, folders and tables, and which of them is the busiest."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netdesign import values
from netdesign.errors import ModelError, named, quoted
from netdesign.formats import detection, folders
from netdesign.formats.common.draft import Draft, Entry, identity
from netdesign.formats.common.reading import Reading, counted
from netdesign.formats.model_file import Document
from netdesign.formats.records.recognition import holds_calls
from netdesign.formats.tables import contents
from netdesign.formats.tables.periods import ListsCalls
from netdesign.network.inputs import named_demands, traffic
from netdesign.network.parsing import Place

if TYPE_CHECKING:
    import pandas as pd

_UNNAMED = "traffic"  # the period of a table in memory


@dataclass(frozen=True, eq=False, repr=False)
class Traffic:
    """The demands of one period, as `load_traffic` reads them.

    `traffic=` and `Network.with_traffic` take it in place of a file. Its nodes and links are
    matched to those of a network only then.

    Examples
    --------
    >>> import netdesign as nd, pandas as pd
    >>> hours = pd.DataFrame({"from": ["A"], "to": ["B"], "day": [9], "evening": [4]})
    >>> nd.load_traffic(hours)["evening"].total
    4.0
    """

    _found: Draft | Document
    _scale: float = 1.0

    @property
    def total(self) -> float:
        """The erlangs of all its demands."""
        return sum(self._loads)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each demand, with `source`, `target`, `load` and any other keys that it has."""
        import pandas as pd

        def row(demand: Entry, load: float) -> Entry:
            ends = dict(zip(("source", "target"), demand.get("ends") or (), strict=False))
            return (
                ends | {key: own for key, own in demand.items() if key != "ends"} | {"load": load}
            )

        return pd.DataFrame(map(row, self._section("demands"), self._loads))

    def __repr__(self) -> str:
        return f"<Traffic: demands {len(self._loads):,}, erlangs {self.total:,.6g}>"

    def _section(self, key: str) -> list[Entry]:
        if isinstance(self._found, Draft):
            return list(getattr(self._found, key).entries)
        listed = self._found.data.get(key) or []
        if not isinstance(listed, list) or not all(isinstance(own, dict) for own in listed):
            raise ModelError(
                f'{self._found.locate((key,))}: "{key}" must be a list, with keys for each item.'
            )
        return listed

    @cached_property
    def _loads(self) -> list[float]:
        def read(index: int, demand: Entry) -> float:
            try:
                return values.amount(demand.get("load"))
            except ValueError:  # only now is the line looked up, which may be slow
                place = f"{self._found.locate(('demands', index))}: load"
                return values.argument(place, demand.get("load"), values.amount)

        return [self._scale * read(*own) for own in enumerate(self._section("demands"))]


def handed_over(period: Traffic, scale: float, reading: Reading) -> Traffic:
    """The period as a user gets it: scaled, with its loads checked and its notes said."""
    own = replace(period, _scale=period._scale * scale)
    if not math.isfinite(own.total):
        raise ModelError(f"scale={scale:g} makes the loads too large. Lower it.")
    if isinstance(own._found, Draft):
        traffic.say_notes(own._found, reading)
    return own


def names_demands(period: Traffic) -> bool:
    """Whether it may give loads to a model's own demands, and not replace them."""
    return isinstance(period._found, Draft) and named_demands.may_name_some(period._found)


def place_of(period: Traffic) -> str:
    """Its file, with any sheet."""
    found = period._found
    return found.demands.source if isinstance(found, Draft) else found.locate(())


def locate(period: Traffic, place: Place) -> str:
    return period._found.locate(place)


def sections(
    period: Traffic,
    model: Mapping[str, Any],
    nodes: Sequence[str],
    earlier: Callable[[], list[Entry]],
    reading: Reading,
) -> dict[str, Any]:
    """The period's demands for a `model` with these `nodes`, and the classes that it brings.

    `earlier` gives the demands that the model had, which the period may name.
    """
    found = period._found
    if isinstance(found, Draft):
        own = traffic.from_draft(found, nodes, reading)
        if "classes" not in model and "classes" not in own:
            classes = traffic.undeclared_classes(found, reading)
            own |= {"classes": classes} if classes else {}
    else:
        own = {key: found.data[key] for key in ("classes", "demands") if key in found.data}
    if period._scale != 1:
        pairs = zip(own["demands"], period._loads, strict=True)
        own["demands"] = [demand | {"load": load} for demand, load in pairs]
    if isinstance(found, Draft) and named_demands.may_name_some(found):
        own["demands"] = named_demands.matched(own["demands"], found, model, earlier(), reading)
    return own


def read(given: Any, reading: Reading) -> dict[str, Traffic]:
    """The periods of a file, a folder or a table; or of several, in a list or by name."""
    parts = _parts(given, reading)
    periods: dict[str, Traffic] = {}
    for label, part in parts.items():
        for name, period in _read_one(part, reading).items():
            full = f"{label} {name}".strip() if len(parts) > 1 else name or label
            if periods.setdefault(full, period) is not period:
                raise ModelError(f'Two periods would both be called "{full}". Rename one.')
    return _without_empty(periods, reading)


def of_draft(draft: Draft, reading: Reading) -> dict[str, Traffic]:
    """The periods of a file that has been read. One that is the only one may be named ""."""
    traffic.settle(draft, reading)
    periods = {name: Traffic(draft.in_period(name)) for name in draft.periods}
    return _without_empty(periods, reading) or {"": Traffic(draft)}


def name_of(given: Any) -> str:
    """What a period is called that a file or a table holds alone."""
    return Path(given).stem if isinstance(given, str | os.PathLike) else _UNNAMED


def _parts(given: Any, reading: Reading) -> dict[str, Any]:
    """Single files and tables, by the names that their periods start with."""
    if isinstance(given, Mapping) and given and all(map(_is_whole, given.values())):
        return {str(name): part for name, part in given.items()}
    if isinstance(given, str | os.PathLike) and os.path.isdir(given):
        given = folders.files_of(Path(given), reading)
    elif not (isinstance(given, list | tuple) and given and all(map(_is_whole, given))):
        return {name_of(given): given}
    stems = Counter(map(name_of, given))
    parts = {}
    for number, part in enumerate(given, start=1):
        if stems[name_of(part)] == 1:
            parts[name_of(part)] = part
        elif isinstance(part, str | os.PathLike):
            parts[os.fspath(part)] = part
        else:
            parts[f"{_UNNAMED} {number}"] = part
    return parts


def _is_whole(part: Any) -> bool:
    """Whether it holds traffic by itself, and is not a row or a column of a table."""
    return isinstance(part, str | os.PathLike | Traffic) or getattr(part, "ndim", 0) == 2


def _read_one(given: Any, reading: Reading) -> dict[str, Traffic]:
    if isinstance(given, Traffic):
        return {"": given}
    if not holds_calls(given, reading):
        notes = len(reading.notes)
        try:
            return _read_loads(given, reading)
        except ListsCalls:  # as a workbook shows only now
            del reading.notes[notes:]
    from netdesign.network.measuring import profile  # it imports pandas

    return of_draft(profile.as_draft(profile.measure(given, reading, reading.names)), reading)


def _read_loads(given: Any, reading: Reading) -> dict[str, Traffic]:
    if not isinstance(given, str | os.PathLike):
        from netdesign.formats.tables.frames import to_grid

        draft = Draft("the demands")
        draft.is_table = True
        contents.add(draft, "demands", to_grid(given, draft.source), reading)
        return of_draft(draft, reading)
    if os.path.isdir(given):
        return read(given, reading)
    found = detection.read(Path(given), reading, "demands")
    if isinstance(found, Document):
        _check_document(found, reading)
        return {"": Traffic(found)}
    if not (found.demands.entries or found.periods):
        if found.links.entries or not found.nodes.entries:
            raise ModelError(
                f"{given}: found no demands. Give a list with a header like "
                '"from,to,erlangs", or a matrix with the nodes along its top and its left side.'
            )
        found.traffic_notes.append("there are no demands.")
    if found.links.entries:
        found.traffic_notes.append("only its demands are read, and not its links.")
    return of_draft(found, reading)


def _check_document(document: Document, reading: Reading) -> None:
    if not isinstance(document.data, dict) or "demands" not in document.data:
        raise ModelError(f'{document.path} has no "demands". Give a file that lists some.')
    if others := [k for k in document.data if k not in ("classes", "demands", "format", "name")]:
        reading.note(document.path, f"only its traffic is read, and not its {quoted(others)}.")


def _without_empty(periods: dict[str, Traffic], reading: Reading) -> dict[str, Traffic]:
    """A period without demands needs nothing, and no verb takes it."""
    if len(periods) < 2:
        return periods
    empty = [name for name, period in periods.items() if not period._section("demands")]
    if len(empty) == len(periods):
        raise ModelError(f"{_source(periods)}: no period has any demands. Give some a load.")
    if empty:
        reading.note(_source(periods), f"dropped {named('period', empty)}, without demands.")
    return {name: period for name, period in periods.items() if name not in empty}


def busiest(periods: Mapping[str, Traffic], classes: Any, reading: Reading) -> Traffic:
    """The period whose calls would hold the most units, with a note if there are others.

    `classes` are the topology's, which count where a period has none of its own.
    """
    if len(periods) == 1:
        return next(iter(periods.values()))
    name = max(periods, key=lambda name: _units(periods[name], classes))
    loads = {own: _by_demand(period) for own, period in periods.items()}
    higher = {
        demand
        for own in loads.values()
        for demand, load in own.items()
        if load > loads[name].get(demand, 0)
    }
    others = f" Other periods are busier for {counted(len(higher), 'demand')}." if higher else ""
    reading.note(
        _source(periods),
        f"of the {len(periods):,} periods {quoted(periods, 3)}, only the busiest is used: "
        f'"{name}", with {periods[name].total:,.6g} erlangs.{others} A capacity design or a sweep '
        "can take them all, in Python as traffic=load_traffic(...).",
    )
    return periods[name]


def _units(period: Traffic, classes: Any) -> float:
    widths = {}
    for own in period._section("classes") or classes or ():
        try:
            widths[str(own.get("name"))] = values.positive(own.get("bandwidth", 1))
        except ValueError:  # the model refuses it later, with its line
            continue
    pairs = zip(period._section("demands"), period._loads, strict=True)
    return sum(load * widths.get(str(demand.get("class")), 1) for demand, load in pairs)


def _by_demand(period: Traffic) -> dict[str, float]:
    loads: dict[str, float] = defaultdict(float)
    for demand, load in zip(period._section("demands"), period._loads, strict=True):
        loads[identity(demand)] += load
    return loads


def _source(periods: Mapping[str, Traffic]) -> str:
    """The file that all periods come from, for a message to start with."""
    places = (own._found for own in periods.values())
    files = {own.source if isinstance(own, Draft) else str(own.path) for own in places}
    return files.pop() if len(files) == 1 else "the traffic"
