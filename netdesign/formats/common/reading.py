"""What every reader is given: the options that settle ambiguous files, and a place for notes."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple


class ColumnChoice(NamedTuple):
    """One item of the `columns` option, such as `traffic.csv:load=Mbps`."""

    aim: str  # a file, a sheet or a kind of table; "" for every table
    key: str
    header: str  # or the column's number, from 1

    def reaches(self, *names: str | None) -> bool:
        """Whether it is meant for a table that goes by these names."""
        own = {os.path.normpath(name).casefold() for name in names if name}
        own |= set(map(os.path.basename, own))
        return not self.aim or os.path.normpath(self.aim).casefold() in own


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of `netdesign.load`, and of a call log.

    Readers add to `notes` what they assumed or dropped, and to `used` each option that they
    obeyed, so that the others can be reported.
    """

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | tuple[str, ...] | None = None
    columns: tuple[ColumnChoice, ...] = ()
    layer: str | None = None
    directed: bool | None = None
    capacity_unit: float | None = None
    date_order: str | None = None
    time_unit: str | None = None
    duration_unit: str | None = None
    progress: Callable[[float], None] | None = None  # is told the part of a long log that is read
    by_period: bool = False  # the user asks for periods, so what may be some is read as such
    nodes: set[str] = field(default_factory=set)  # the topology's, folded, once they are known
    names: set[str] = field(default_factory=set)  # of its demands and links, likewise but as typed
    notes: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)  # the files and sheets that gave something
    unread: list[str] = field(default_factory=list)  # a warning for each log that was cut short
    currencies: set[str] = field(default_factory=set)  # that prices were written in
    used: set[str | ColumnChoice] = field(default_factory=set)
    seen: set[ColumnChoice] = field(default_factory=set)  # that name a column, read or not

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.sheet,) if isinstance(self.sheet, str) else self.sheet or ()

    def use_sheet(self, name: str) -> None:
        self.used.add(f"sheet {name}")

    def unused_sheets(self) -> list[str]:
        return [name for name in self.sheets if f"sheet {name}" not in self.used]

    def note(self, source: object, text: str) -> None:
        if (line := f"{_without_folder(source)}: {text}") not in self.notes:
            self.notes.append(line)

    def took_from(self, source: object) -> None:
        self.places.append(_without_folder(source))

    def trial(self) -> "Reading":
        """The same options, for a look at a table that must leave no trace."""
        return replace(self, notes=[], places=[], currencies=set(), used=set(), seen=set())

    def chosen(self, *names: str | None) -> list[ColumnChoice]:
        """The items of `columns` for a table that goes by these names. Aimed ones come last."""
        own = (choice for choice in self.columns if choice.reaches(*names))
        return sorted(own, key=lambda choice: bool(choice.aim))


def _without_folder(source: object) -> str:
    path, sheet, rest = str(source).partition(', sheet "')
    return f"{os.path.basename(path)}{sheet}{rest}"


def option(name: str, value: str = "") -> str:
    """An option as a message names it, for Python and the command line at once."""
    flag = f"--{name.replace('_', '-')}"
    quote = "" if value[:1].isdigit() else '"'
    return f"{name}={quote}{value}{quote} ({flag} {value})" if value else f"{name}= ({flag})"


def column_option(key: str) -> str:
    """How a message tells the user to name the column of `key`."""
    return f"columns= (--columns {key}=HEADER)"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def folded(name: str) -> str:
    """A name without its case and spacing."""
    return "".join(name.casefold().replace("_", " ").split())
