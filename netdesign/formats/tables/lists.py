"""A list with a row for each link, demand, node or class, as entries of a draft."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import product
from typing import Any

from netdesign.errors import quoted
from netdesign.formats.common import vocabulary
from netdesign.formats.common.draft import Draft, Entry, Section
from netdesign.formats.common.reading import counted, option
from netdesign.formats.common.size_limits import check_count
from netdesign.formats.tables import columns, periods, quantities, units
from netdesign.formats.tables.cells import as_text, is_number
from netdesign.formats.tables.columns import BOTH, Columns
from netdesign.formats.tables.quantities import Quantity
from netdesign.formats.tables.remarks import drop_remarks
from netdesign.formats.tables.table import REQUIRED, Table

_TEXTS = ("name", "class", "source", "target")
_PAIRS = {"ends": ("source", "target"), "position": ("longitude", "latitude", "x", "y")}
_UNIT_PRICES = ("unit_cost", "cost_per_unit")

Values = dict[str, list[Any]]  # for each key, its value in every row


def add(draft: Draft, kind: str, table: Table) -> None:
    """Fill the section of this `kind`; or links and demands, if the kind is `BOTH`."""
    # Two rows may yet prove to be remarks, and a link may have a row for each period.
    check_count(table.source, "demands" if kind == BOTH else kind, len(table) - 2)
    drop_remarks(table)
    found = columns.complete(table, kind)
    notes = draft.traffic_notes
    read = _values(table, kind, found, notes)
    wide = columns.load_columns(table, found) if kind == "demands" else []
    rows = {periods.ONLY: list(range(len(table)))}
    same: Sequence[Hashable] = range(len(table))  # equal for the rows of one demand or link
    if named_by := [c for c in columns.period_columns(table, found) if c not in wide]:
        same = periods.identities(read)
        rows = periods.of_rows(table, named_by, same, notes)
        if len(rows) > 1 and kind == "demands" and periods.names_rows(read):
            del read["name"]  # so that a demand has the same name in every period
            notes.append(f'dropped column "{table.header[found["name"]]}", which numbers the rows.')
    for key, pair in _PAIRS.items():
        if len(sides := [read.pop(side) for side in pair if side in read][:2]) == 2:
            read[key] = [None if None in both else list(both) for both in zip(*sides, strict=True)]
    draft.geographic |= "longitude" in found
    if "bandwidth" in found and units.bit_rate(table.header[found["bandwidth"]]):
        draft.bandwidths_as_capacity = True
    if kind == BOTH:
        _add_links_with_traffic(draft, table, read, rows, same)
    elif kind == "demands":
        _add_traffic(draft, _demands(table, read, rows, wide, notes))
    else:
        setattr(draft, kind, _section(kind, table, read, range(len(table))))
    if kind in ("links", BOTH):
        _note_parallel_links(draft.links, table)


def _section(kind: str, table: Table, read: Values, rows: Iterable[int]) -> Section:
    section = Section(kind, table.source, table.grid.line_word)
    for row in rows:
        section.add(table.lines[row], {key: own[row] for key, own in read.items()})
    return section


def _add_traffic(draft: Draft, demands: dict[str, Section]) -> None:
    if list(demands) == [periods.ONLY]:
        draft.demands = demands[periods.ONLY]
        return
    for name, section in demands.items():
        period = Draft(draft.source)
        period.demands = section
        draft.add_period(name, period)


def _demands(
    table: Table, read: Values, rows: dict[str, list[int]], wide: list[int], notes: list[str]
) -> dict[str, Section]:
    """The demands of each period. `wide` are the columns of loads, if there is one for each."""
    by_name = not read.keys() & {"ends", "routes"}  # of a demand of the model, or of a link
    demands = {}
    if wide:
        check_count(table.source, "demands", len(table) * len(wide))
        by_column = periods.of_columns(table, wide, notes)
        for (first, own), (second, loads) in product(rows.items(), by_column.items()):
            filled = (row for row in own if loads[row] is not None)
            name = f"{first} {second}".strip()
            demands[name] = _section("demands", table, read | {"load": loads}, filled)
    else:
        demands = {name: _section("demands", table, read, own) for name, own in rows.items()}
    symmetric = [symmetry_note(section, "list") for section in demands.values()]
    if all(symmetric) and not by_name:
        notes += filter(None, symmetric[:1])
    return demands


def _add_links_with_traffic(
    draft: Draft, table: Table, read: Values, rows: dict[str, list[int]], same: Sequence[Hashable]
) -> None:
    """These links share no calls, so only each one's own busiest period matters."""
    notes = draft.traffic_notes
    kept = periods.own_busiest(rows, same, read["load"])
    if len(rows) > 1:
        notes.append(
            f"there are {len(rows):,} periods. No call takes two links, so each link is read at "
            "its own busiest."
        )
    draft.links = _section("links", table, read, kept)
    draft.demands = _own_demands(draft.links)
    notes.append("each row is read as a link, and as the traffic offered to that link alone.")
    if idle := len(draft.links.entries) - len(draft.demands.entries):
        notes.append(f"no load is given for {counted(idle, 'link')}.")


def _values(table: Table, kind: str, found: Columns, traffic_notes: list[str]) -> Values:
    read: Values = {}
    currencies = set()
    for key, column in found.items():
        needed = key in ("source", "target") or (key == "load" and kind != BOTH)
        empty, header = REQUIRED if needed else None, table.header[column]
        if key in _TEXTS:
            read[key] = table.texts(column, empty)
        elif key in ("routes", "ends", "modules"):
            read[key] = [_listed(key, cell) for cell in table.cells(column)]
        elif kind == "classes" and key == "holding":
            read[key] = _holding_times(table, column)
        elif key == "retry_delay" and "calls" in found:
            read[key] = quantities.delays(table, column, found["holding"])
        elif key not in ("calls", "holding", "period"):
            with_unit = quantities.with_unit_of_title(header, table) if key == "load" else header
            quantity = Quantity(table, key, with_unit, not needed)
            read[key] = table.read(column, quantity, empty)
            currencies.add(quantity.currency)
            if (note := quantity.note(f'column "{with_unit}"')) and key == "load":
                traffic_notes.append(note)
            elif note:
                table.reading.note(table.source, note)
    if "calls" in found:
        empty = None if kind == BOTH else REQUIRED
        read["load"], note = quantities.erlangs(table, found["calls"], found["holding"], empty)
        traffic_notes.append(note)
    if len(known := sorted(filter(None, currencies))) > 1:
        table.reading.note(table.source, f"costs in {quoted(known)} are added up unconverted.")
    table.reading.currencies.update(known)
    _price_modules(table, found, read)
    return read


def _holding_times(table: Table, column: int) -> list[Any]:
    """A model's unit of time is the user's choice, so the header's unit is kept."""
    has_own_units = any(isinstance(c, str) and c and not is_number(c) for c in table.cells(column))
    header = table.header[column] if has_own_units else ""
    if has_own_units:
        table.reading.note(table.source, f'column "{header}" is converted to seconds.')
    return table.read(column, Quantity(table, "holding", header), None)


def _price_modules(table: Table, found: Columns, read: Values) -> None:
    """Use what the header of a price says about the thing that is bought."""
    key = "module_cost" if "module_cost" in found else "cost"
    if key not in found:
        return
    header = table.header[found[key]]
    if "module_size" in read and table.keys[found[key]] in _UNIT_PRICES and key == "cost":
        pairs = list(zip(read["cost"], read["module_size"], strict=True))
        read["module_cost"] = [
            float(c) * float(s) if c is not None and s else None for c, s in pairs
        ]
        read["cost"] = [None if size else cost for cost, size in pairs]
    elif read.keys() & {"module_size", "modules"} or table.reading.capacity_unit:
        return
    elif size := units.find(header, units.CHANNELS):
        read["module_cost"] = read.pop(key)
        read["module_size"] = [None if cost is None else size for cost in read["module_cost"]]
        table.reading.note(table.source, f'column "{header}" prices modules of {size:g} units.')


def _own_demands(links: Section) -> Section:
    """Move the traffic of each row to a demand that is routed over that row's link."""
    demands = Section("demands", links.source, links.line_word)
    taken = {link["name"] for link in links.entries if "name" in link}
    repeats: Counter[str] = Counter()
    for number, (line, link) in enumerate(zip(links.lines, links.entries, strict=True), 1):
        if "name" not in link:
            name = stem = "-".join(map(str, link.get("ends", ()))) or f"link {number}"
            while name in taken:
                repeats[stem] += 1
                name = f"{stem} ({repeats[stem] + 1})"
            taken.add(link.setdefault("name", name))
        demand: Entry = {key: link.pop(key) for key in list(link) if key not in vocabulary.LINK}
        ends = link.get("ends")
        if "load" in demand:
            is_loop = ends and len(set(map(str, ends))) == 1  # dropped later, with a note
            routes = None if is_loop else [[link["name"]]]
            demands.add(line, {"name": link["name"], "ends": ends, "routes": routes, **demand})
    return demands


def _note_parallel_links(links: Section, table: Table) -> None:
    pairs = Counter(str(link["ends"]) for link in links.entries if "ends" in link)
    if repeats := pairs.total() - len(pairs):
        table.reading.note(
            table.source,
            f"a pair of nodes is repeated in {counted(repeats, 'row')}: each is its own link.",
        )


def symmetry_note(demands: Section, form: str) -> str | None:
    """Traffic that is the same both ways may be each pair's whole load, written twice."""
    loads = {tuple(map(str, d.get("ends", ()))): d.get("load") for d in demands.entries}
    if len(loads) < 2 or any(not ends or loads.get(ends[::-1]) != v for ends, v in loads.items()):
        return None
    return (
        f"the {form} is symmetric, and both halves are offered; if each gives a pair's whole "
        f"load, use {option('scale', '0.5')}."
    )


def _listed(key: str, cell: Any) -> Any:
    """Routes are written `AB > BC | AC`, ends `A > B`, and modules `30:20 | 120:60`."""
    if isinstance(cell, list):
        return (
            [cell] if key == "routes" and cell and not isinstance(cell[0], list | tuple) else cell
        )
    if cell == "":
        return None
    groups = [
        re.split("[>,;:]" if key == "modules" else "[>,;]", g) for g in as_text(cell).split("|")
    ]
    if key == "modules":
        return [dict(zip(("size", "cost"), g, strict=True)) if len(g) == 2 else g for g in groups]
    return groups[0] if key == "ends" and len(groups) == 1 else groups
