import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import jax
import pytest

import netdesign as nd
from netdesign.design.core import deadline

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_help_imports_no_numerical_library(python):
    imported = python("-X", "importtime", "-m", "netdesign", "design", "capacity", "--help")
    assert "--max-blocking" in imported.stdout
    assert not re.search(r"\| +(numpy|jax|pandas|pyomo|pymoo|matplotlib|numba)\n", imported.stderr)


@pytest.mark.slow
def test_evaluating_changes_no_global_state_and_loads_no_solver(python):
    script = """
import sys, jax, netdesign as nd
nd.evaluate(nd.load("example:triangle"))
assert jax.numpy.ones(1).dtype == "float32"
assert not {"pyomo", "pymoo", "matplotlib", "numba"} & set(sys.modules)
"""
    result = python("-c", script)
    assert (result.returncode, result.stderr) == (0, "")


def test_every_public_name_resolves_and_is_documented():
    """The reference is made from the docstrings. A function is in the manual's own pages too."""
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in nd.__all__ if not getattr(nd, name).__doc__] == []
    assert [name for name in nd.__all__ if name[0].islower() and name not in manual] == []


def test_the_manual_stays_short():
    """Code, figures and the bars of tables count too."""
    assert 10_000 < sum(len(page.read_text(encoding="utf-8").split()) for page in PAGES) <= 20_000


def test_each_figure_of_the_readme_is_in_the_benchmarks():
    def figures(text):
        return set(re.findall(r"(?<![\w.,])\d(?:[\d,]*\d)?(?:\.\d+)?%?", text))

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    benchmarks = (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8")
    sections = {
        re.sub(r"\W+", "-", own.partition("\n")[0].lower()): own
        for own in benchmarks.split("\n## ")
    }
    claims = readme.partition("## Figures")[2].partition("\n## ")[0].split("\n- ")[1:]
    assert len(claims) > 4
    for claim in claims:
        (anchor,) = re.findall(r"benchmarks\.md#([\w-]+)", claim)
        assert figures(claim) and figures(claim) - figures(sections[anchor]) == set(), claim


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # Time stands still, so that no example depends on the speed of the machine.
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: 0))
    try:
        exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})
    finally:
        jax.config.update("jax_enable_x64", False)  # as an example may tell users to set it
    assert capsys.readouterr().err == ""


@pytest.mark.slow
def test_the_delicate_numerics_hold_when_compiled_as_for_users(python, monkeypatch):
    monkeypatch.setenv("XLA_FLAGS", "")
    delicate = "test_formulas or logarithms or (large_batch and triangle)"
    result = python(
        "-m", "pytest", "-q", "-pno:cacheprovider", "-k", delicate, ROOT / "tests/blocking"
    )
    assert result.returncode == 0, result.stdout
    assert int(re.search(r"(\d+) passed", result.stdout)[1]) > 10


@pytest.mark.slow
def test_model_and_command_examples_are_valid(tmp_path):
    from typer.main import get_command

    from netdesign.cli.main import app

    for page in PAGES:
        for text in blocks(page, "yaml"):
            (tmp_path / "m.yaml").write_text(text, encoding="utf-8")
            assert nd.load(tmp_path / "m.yaml").demands
        for line in "".join(blocks(page, "sh")).splitlines():
            if line.startswith("netdesign "):
                command, words = get_command(app), shlex.split(line, comments=True)[1:]
                while hasattr(command, "commands"):
                    command = command.commands[words.pop(0)]
                command.make_context("netdesign", words)
