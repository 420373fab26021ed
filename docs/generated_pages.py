"""An MkDocs hook for the pages that nobody types: the home page and the reference."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files
from typer.main import get_command

import netdesign as nd
from netdesign.cli.main import app

README = Path(__file__).parents[1] / "README.md"


def python_page(module: Any) -> str:
    """Functions come first, and then classes."""
    names = sorted(module.__all__, key=lambda name: (name[0].isupper(), name))
    entries = (f"::: {module.__name__}.{name}" for name in names)
    return "\n\n".join([f"# `{module.__name__}`", *entries])


def command_sections(name: str, command: Any) -> Iterator[str]:
    rows = []
    for own in command.params:
        is_option = own.param_type_name == "option"
        flags = " / ".join((*own.opts, *own.secondary_opts)) if is_option else ""
        value = "" if getattr(own, "is_flag", False) else own.metavar or "VALUE"
        default = "" if own.default in (None, False) else f"`{own.default}`"
        about = (own.help or "").replace("*", r"\*")
        rows.append(f"| `{f'{flags} {value}'.strip()}` | {about} | {default} |")
    table = "\n".join(["| Option | Meaning | Default |", "|---|---|---|", *rows]) if rows else ""
    yield f"## `{name}`\n\n{command.help or ''}\n\n{table}"
    for word, below in getattr(command, "commands", {}).items():
        yield from command_sections(f"{name} {word}", below)


def on_files(files: Files, config: Any) -> Files:
    commands = command_sections("netdesign", get_command(app))
    pages = {
        "index.md": re.sub(r'(?<=[("])docs/', "", README.read_text(encoding="utf-8")),
        "python.md": python_page(nd),
        "python-cell.md": python_page(nd.cell),
        "commands.md": "\n\n".join(["# Command line", *commands]),
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    for path in (README.parent / "models").iterdir():  # which the worked examples link to
        files.append(File.generated(config, f"models/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace("../../models/", "../models/").replace("../README.md", "index.md")
