"""The tutorial and the worked pages print what they say that they print."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from netdesign.cli.main import app

ROOT = Path(__file__).parent.parent

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("page", ["tutorial.md", "worked/trunks.md"])
def test_a_page_can_be_followed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs" / "tutorial" / "towns.xlsx", tmp_path)
    shutil.copytree(ROOT / "models", tmp_path / "models")
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    steps = re.findall(r"```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL)
    assert sum(bool(shown) for _, shown in steps) == 2
    for commands, shown in steps:
        for line in commands.splitlines():
            result = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
            assert result.exit_code == 0, result.output
        assert set(shown.splitlines()) - {"...", *result.output.splitlines()} == set()
    for script in re.findall(r"```py\n(.*?)```", text, re.DOTALL):
        exec(script, made := {})
        assert (made["design"].cost, made["design"].verification.missed) == (84_000, 0)
