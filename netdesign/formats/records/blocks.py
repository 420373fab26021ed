"""The cells of a log of calls, a block of rows at a time, as text or as a DataFrame holds them.

Only the first rows of a long text go through `Table`, which finds the header. pandas reads the
rest.
"""

import csv
import os
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdesign.array_types import Flags
from netdesign.errors import ModelError
from netdesign.formats.common.files import read_bytes
from netdesign.formats.common.reading import Reading
from netdesign.formats.common.vocabulary import TOTALS
from netdesign.formats.records import columns, long_text
from netdesign.formats.records.long_text import LongText
from netdesign.formats.tables import units, workbooks
from netdesign.formats.tables.cells import normalised
from netdesign.formats.tables.grids import Cell, Grid, Measured, as_cell, from_text
from netdesign.formats.tables.table import Table

_ROWS = 200_000  # that are held as text, with all their columns, at once


class Block(NamedTuple):
    """Some rows of a log: the cells of each key that it has, and what is needed to read them."""

    cells: dict[str, pd.Series]
    headers: dict[str, str]
    table: Table  # the log's first rows, which show the decimal mark
    lines: Sequence[Any]  # of each row; in a DataFrame, its label
    place: Callable[[Any], str]  # of a line
    start: float = 0.0  # about what part of the log comes before it

    def at(self, row: int) -> str:
        """The place of a row, to start a message with."""
        return self.place(self.lines[row])


Log = Callable[[], Iterator[Block]]  # each call starts again from the first row


def open_log(given: Any, reading: Reading, demands: Collection[str], measuring: bool) -> Log:
    """Find the columns of a file or a table. The other arguments are those of `columns.assign`."""
    if not isinstance(given, str | os.PathLike):
        block = _from_frame(given, reading, demands, measuring)
        return lambda: iter([block])

    def screen(top: Grid) -> None:
        trial = columns.find_table([top], top.source, reading.trial(), measuring)
        columns.assign(trial, demands, measuring)

    path, text = Path(given), None
    if long_text.is_too_long_to_hold(path):
        text = long_text.of_file(path, reading)
    elif workbooks.is_workbook(raw := read_bytes(path)):
        grids = workbooks.read(raw, path, reading, screen, alone=True)
    else:
        text = long_text.of_bytes(raw, path, reading)
    if text:
        grids = [from_text(text.head, path)]
    table = columns.find_table(grids, path, reading, measuring)
    found = columns.assign(table, demands, measuring)
    cells = {key: pd.Series(_texts(table, c), dtype=object) for key, c in found.items()}
    headers = {key: table.header[column] for key, column in found.items()}

    def blocks() -> Iterator[Block]:
        yield Block(cells, headers, table, table.lines, table.grid.at)
        for rows, start in _rest(text, table, found) if text else ():
            own = {key: rows[key].reset_index(drop=True) for key in found}
            yield Block(own, headers, table, rows.index, table.grid.at, start)

    return blocks


def _texts(table: Table, column: int) -> list[Cell]:
    """A workbook's numbers stay numbers, unless their format shows a unit of time."""
    return [
        f"{float(cell)} {cell.unit}"
        if isinstance(cell, Measured) and units.find(cell.unit, units.SECONDS)
        else cell
        for cell in table.cells(column)
    ]


def _rest(
    text: LongText, table: Table, found: dict[str, int]
) -> Iterator[tuple[pd.DataFrame, float]]:
    """The wanted columns of the rows after the head, indexed by line; and the part before them."""
    if text.rest is None:
        return
    first_line = line = text.head.count("\n") + 1
    size = len(table.header)
    options = {"sep": table.grid.delimiter, "names": range(size + 1), "chunksize": _ROWS}
    as_typed = {"dtype": object, "na_filter": False, "skip_blank_lines": False, "index_col": False}
    try:
        with (
            text.rest() as stream,
            pd.read_csv(stream, skipinitialspace=True, **options, **as_typed) as chunks,
        ):
            start = 0.0
            while (chunk := _next_chunk(chunks)) is not None:
                yield _data_rows(chunk, first_line, table, found), start
                line += len(chunk)
                start = getattr(stream, "buffer", stream).tell() / text.size
    except (pd.errors.ParserError, pd.errors.ParserWarning, csv.Error):
        raise ModelError(
            f"{table.source}: after line {line:,}, a row has too many cells or a quote is "
            "not closed. Check the rows there."
        ) from None
    except pd.errors.EmptyDataError:
        return


def _next_chunk(chunks: Iterator[pd.DataFrame]) -> pd.DataFrame | None:
    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
        return next(chunks, None)


def _data_rows(
    chunk: pd.DataFrame, first_line: int, table: Table, found: dict[str, int]
) -> pd.DataFrame:
    """Without blank rows, comments, repeats of the header, and totals at the foot."""
    chunk.index += first_line
    first = chunk[0].to_numpy().astype("U2")
    is_remark = (first == "# ") | (first == "#")
    is_remark |= (first.astype("U1") == "#") & _has_cells(chunk, {1: ""})
    is_header = _has_cells(chunk, {column: table.header[column] for column in found.values()})
    is_data = ~(is_remark | is_header | _has_cells(chunk, dict.fromkeys(found.values(), "")))
    if (extra := is_data & ~_has_cells(chunk, {len(table.header): ""})).any():
        raise ModelError(
            f"{table.grid.at(chunk.index[extra.argmax()])}: more cells than the header has. Put "
            f'quotes around a cell with "{table.grid.delimiter}" in it, or name the extra column.'
        )
    own = chunk[list(found.values())].set_axis(list(found), axis=1)
    own = own if is_data.all() else own[is_data]
    if len(own) and normalised(chunk.at[own.index[-1], 0]) in TOTALS and "" in own.iloc[-1].values:
        table.reading.note(table.grid.at(own.index[-1]), "dropped this row of totals.")
        return own[:-1]
    return own


def _has_cells(chunk: pd.DataFrame, cells: dict[int, str]) -> Flags:
    """Which rows have these cells in these columns. Few do, so the others are soon dropped."""
    found = np.ones(len(chunk), bool)
    for column, cell in cells.items():
        found[found] = chunk[column].to_numpy()[found] == cell
    return found


def _from_frame(given: Any, reading: Reading, demands: Collection[str], measuring: bool) -> Block:
    try:
        frame = pd.DataFrame(given)
    except (TypeError, ValueError):
        raise ModelError("Calls must be a file, or a table of time, demand and duration.") from None
    if frame.empty:
        frame = pd.DataFrame(columns=["time", "demand", "duration", "blocked"])
    top = [list(frame.columns), *frame.head(columns.SAMPLE).to_numpy(object).tolist()]
    rows = [[as_cell(value) for value in row] for row in top]
    table = Table(Grid("the calls", rows=rows, lines=[0] * len(rows)), 0, reading, typed=False)
    found = columns.assign(table, demands, measuring)
    cells = {key: frame.iloc[:, column].reset_index(drop=True) for key, column in found.items()}
    headers = {key: table.header[column] for key, column in found.items()}
    return Block(cells, headers, table, frame.index, "Call {}".format)
