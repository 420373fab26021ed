"""The model file, in YAML or JSON."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from netdesign.errors import ModelError, TooLargeError
from netdesign.formats import yaml_text
from netdesign.formats.files import check_destination, read_text, write_atomically

EXTENSIONS = (".yaml", ".yml", ".json")


@dataclass(frozen=True)
class Document:
    """What a file holds, and the means to point into it."""

    path: Path
    text: str
    data: Any

    def locate(self, place: yaml_text.Place) -> str:
        """The file and line of `place`. Lines are looked up only when something is wrong."""
        line = yaml_text.line_of(self.text.replace("\t", " "), place)
        return f"{self.path}, line {line}" if line else str(self.path)


def read(path: Path) -> Document:
    """Read a model file. Its values are not yet checked."""
    text = read_text(path)
    if path.suffix.lower() == ".json":
        return Document(path, text, _parse_json(text, path))
    return Document(path, text, yaml_text.parse(text, str(path)))


def _parse_json(text: str, path: Path) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            yaml_text.parse(text.replace("\t", " "), str(path))  # raises, with the line
            raise ModelError(f"{path}: a key is given twice. Keep one.")
        return mapping

    try:
        return json.loads(text, object_pairs_hook=without_repeats, parse_int=str)
    except json.JSONDecodeError as error:
        raise ModelError(
            f"{path}, line {error.lineno}: not valid JSON: {error.msg.lower()}. "
            "Check the commas, quotes and brackets."
        ) from None
    except RecursionError:
        raise TooLargeError(f"{path}: nested deeper than any model is.") from None


def write(model: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Write a model with a line for each link and demand."""
    path = check_destination(path, EXTENSIONS)
    write_atomically(path, _as_json(model) if path.suffix.lower() == ".json" else _as_yaml(model))


def _as_json(model: dict[str, Any]) -> str:
    def section(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"    {section(item)}" for item in value) + "\n  ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f'  "{k}": {section(v)}' for k, v in model.items()) + "\n}\n"


class _Line(dict[str, Any]):
    """A mapping to be written on one line."""


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    pass


_Dumper.add_representer(
    _Line, lambda dumper, line: dumper.represent_mapping("tag:yaml.org,2002:map", line, True)
)


def _as_yaml(model: dict[str, Any]) -> str:
    lines = {
        key: [_Line(item) for item in value] if isinstance(value, list) else value
        for key, value in model.items()
    }
    return yaml.dump(lines, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10**9)
