"""What every result can do: print, become plain data, and be saved."""

import io
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netdesign.formats.files import check_destination, write_atomically

FORMAT = 1

_PICTURES = (".png", ".svg")


def plain(value: Any) -> Any:
    """`value` as JSON types. A table becomes a mapping from row to column to value."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("index"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.to_dict() if hasattr(value, "to_dict") else value


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Base of the frozen results."""

    def to_dict(self) -> dict[str, Any]:
        """Every field as JSON types, with None for a missing number."""
        content = {f.name: plain(getattr(self, f.name)) for f in fields(self) if f.repr}
        return {"format": FORMAT, "result": type(self).__name__, **content}

    def to_json(self) -> str:
        """`to_dict()` as text."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def table(self) -> pd.DataFrame:
        """The main table, which is what a CSV file holds."""
        raise NotImplementedError

    @classmethod
    def extensions(cls) -> tuple[str, ...]:
        """The kinds of file that `save` writes."""
        return (".json", ".csv", *(_PICTURES if hasattr(cls, "plot") else ()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result by the extension of `path`, atomically."""
        self._write(check_destination(path, self.extensions()))

    def _write(self, path: Path) -> None:
        kind = path.suffix.lower()
        if kind == ".json":
            write_atomically(path, self.to_json() + "\n")
        elif kind == ".csv":
            write_atomically(path, self.table().to_csv(lineterminator="\n"))
        else:
            picture = io.BytesIO()
            self.plot().savefig(picture, format=kind[1:], dpi=150)  # type: ignore[attr-defined]
            write_atomically(path, picture.getvalue())

    def __repr__(self) -> str:
        return str(self)
