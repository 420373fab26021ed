"""CSV files and Excel workbooks, in which a name is never a formula."""

import io
import math
import re
import textwrap
from collections.abc import Iterator
from decimal import Decimal
from itertools import count
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from netdesign.report import inputs
from netdesign.results import text
from netdesign.results.contents import Contents

MOST_ROWS = 2**20 - 1  # that Excel takes, under the headings
MOST_COLUMNS = 2**14 - 1
_MOST_PLACES = 10
_SUMMARY_WIDTHS = [36, 70, 50]
_PRINTED_COLUMNS = 16  # on one page
_LINE = 15  # points
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def csv(table: pd.DataFrame) -> bytes:
    """UTF-8, with the mark that Excel needs to see as much if there is more than ASCII."""
    safe = table.rename(index=_inert, columns=_inert)
    for position, kind in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_inert))
    # Only with both characters as the line end is a name that holds either of them quoted.
    lone_return = "\r" in (content := safe.to_csv(lineterminator="\n"))
    content = safe.to_csv(lineterminator="\r\n") if lone_return else content
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")


def _inert(cell: Any) -> Any:
    """CSV has no types: only an apostrophe stops a spreadsheet from running `=A1`."""
    runs = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if runs else cell


def workbook(contents: Contents) -> bytes:
    """A sheet for the summary, then one for each table of the result and of its inputs."""
    from openpyxl import Workbook

    book, network = Workbook(write_only=True), contents.network
    book.properties.creator = "netdesign"
    _write_summary(_Sheet(book, "Summary"), contents)
    for title, table in (contents.tables | (inputs.tables(network) if network else {})).items():
        for piece in _pieces(table):
            _write_table(_Sheet(book, title), piece)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def _pieces(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for row in range(0, len(table), MOST_ROWS):
        for column in range(0, len(table.columns), MOST_COLUMNS):
            yield table.iloc[row : row + MOST_ROWS, column : column + MOST_COLUMNS]


def _per_cent(probability: float) -> str:
    """A format with enough places for a small one. LibreOffice has no per cent in powers of ten."""
    places = -math.floor(math.log10(probability)) if 0 < probability < 1e-6 else 4
    return f"0.{'0' * min(places, _MOST_PLACES)}%"


class _Sheet:
    """A new sheet, and the making of its cells."""

    def __init__(self, book: Any, title: str) -> None:
        from openpyxl import cell, styles
        from openpyxl.worksheet.properties import PageSetupProperties

        title = re.sub(r"[\[\]:*?/\\']", " ", text.printable(title))[:26]
        taken = {name.lower() for name in book.sheetnames}
        titles = (f"{title} ({n})" if n > 1 else title for n in count(1))
        self.sheet = book.create_sheet(next(t for t in titles if t.lower() not in taken))
        self.sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        self.sheet.page_setup.orientation, self.sheet.page_setup.fitToHeight = "landscape", 0
        self._new, self._rows = cell.WriteOnlyCell, 0
        self._bold = styles.Font(name="Calibri", size=11, bold=True)
        self._wrapped = styles.Alignment(horizontal="left", vertical="top", wrap_text=True)

    def set_widths(self, widths: list[int]) -> None:
        from openpyxl.utils import get_column_letter

        for column, width in enumerate(widths, start=1):
            self.sheet.column_dimensions[get_column_letter(column)].width = width

    def cell(self, content: Any, percent: bool = False) -> Any:
        content = content.item() if isinstance(content, np.generic) else content
        if (
            content is None
            or content is pd.NA
            or (isinstance(content, Real) and math.isnan(content))
        ):
            return None
        if not isinstance(content, Real) or math.isinf(content):
            return self.text(content)
        if not percent:
            return content
        cell = self._new(self.sheet, content)
        cell.number_format = _per_cent(float(content))
        return cell

    def text(self, content: Any, bold: bool = False) -> Any:
        cell = self._new(self.sheet, shown := text.printable(content))
        cell.data_type = "s"  # openpyxl takes `=A1` for a formula, and `#N/A` for an error
        if _FORMULA.match(shown):
            cell.quotePrefix = True  # so that it is still text after an edit
        if bold:
            cell.font = self._bold
        return cell

    def figure(self, shown: str) -> Any:
        """A number as a summary shows it, like `1,200` or `0.43%`."""
        number = Decimal(shown.replace(",", "").rstrip("%")) / (100 if "%" in shown else 1)
        cell = self._new(self.sheet, float(number))
        decimals = "0" * len(re.sub(r"^[^.]*\.?|e.*|%", "", shown))
        digits = f"0.{decimals}".rstrip(".")
        if "e" not in shown:
            cell.number_format = f"#,##{digits}" + "%" * ("%" in shown)
        else:
            cell.number_format = _per_cent(float(number)) if "%" in shown else f"{digits}E+00"
        return cell

    def append_fact(self, label: str, content: Any, figures: bool) -> None:
        """With `figures`, a number at its start is in a cell of its own, and the rest beside it."""
        if figures and isinstance(content, str) and (found := text.FIGURE.fullmatch(content)):
            cells = [self.figure(found[1]), *map(self.text, filter(None, [found[2]]))]
        else:
            cell = self.cell(content, text.is_probability(label.replace(" ", "_")))
            cells = [cell if hasattr(cell, "font") else self._new(self.sheet, cell)]
        for cell in (cells := [self.text(label), *cells]):
            cell.alignment = self._wrapped
        # A row does not grow with its wrapped text by itself.
        pairs = zip(cells, _SUMMARY_WIDTHS, strict=False)
        lines = max(len(textwrap.wrap(str(cell.value), width)) for cell, width in pairs)
        self.append(cells, _LINE * lines if lines > 1 else None)

    def append(self, cells: list[Any], height: int | None = None) -> None:
        self._rows += 1
        if height:
            self.sheet.row_dimensions[self._rows].height = height
        self.sheet.append(cells)


def _write_summary(out: _Sheet, contents: Contents) -> None:
    out.set_widths(_SUMMARY_WIDTHS)
    out.append([out.text(contents.heading, bold=True)])
    sections = {"Answer": contents.summary, **contents.sections}
    blocks = {heading: text.blocks_of(section) for heading, section in sections.items()}
    if contents.question:
        opening = {"Question": contents.question, "Answer": contents.answer or ""}
        blocks = {"In short": (opening | inputs.origin(contents.network),), **blocks}
    if contents.network:
        about = [contents.about_inputs] if contents.about_inputs else []
        blocks["Inputs"] = (*about, inputs.facts(contents.network), *contents.network.notes)
    blocks["All figures"] = ({text.words(name): v for name, v in contents.details.items()},)
    for heading, own in blocks.items():
        out.append([])
        out.append([out.text(heading, bold=True)])
        for block in own:
            pairs = block.items() if isinstance(block, dict) else [("", " ".join(block.split()))]
            for label, content in pairs:
                out.append_fact(label, content, bool(label) and heading in sections)


def _write_table(out: _Sheet, table: pd.DataFrame) -> None:
    from openpyxl.utils import get_column_letter

    columns = text.headed_columns(table)
    widths = [
        max([len(name) + 4, *(len(text.value(name, cell)) + 2 for cell in cells.iloc[:100])])
        for name, cells in columns
    ]
    out.set_widths([min(max(width, _MOST_PLACES + 5), 50) for width in widths])
    out.sheet.page_setup.fitToWidth = -(-len(columns) // _PRINTED_COLUMNS)
    out.sheet.freeze_panes = "B2"
    out.sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(table) + 1}"
    out.sheet.append([out.text(name, bold=True) for name, _ in columns])
    cells = [_cells(out, name, column) for name, column in columns]
    for row in zip(*cells, strict=True):
        out.sheet.append(row)


def _cells(out: _Sheet, name: str, column: pd.Series) -> Iterator[Any]:
    if column.dtype.kind in "iu" and not column.hasnans:
        return iter(column.tolist())
    percent = text.is_probability(name)
    return (out.cell(content, percent) for content in column.tolist())
