import re
import shlex
from pathlib import Path

import pytest

import netdesign as nd

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# Each study with arguments that make it small, and something that it must print.
STUDIES = {
    "backbone.py": ("main('polska', 0.02, 2000)", "Implied"),
    "cellular_admission.py": ("main(12, 0.1)", "Largest"),
    "cell_mixes.py": ("main(10_000)", "Table 4"),
    "benchmarks/cell_decision.py": ("main(100, 1)", "different calls"),
    "benchmarks/cell_trust.py": ("main(100_000, 61)", "warned"),
    "link_failures.py": ("main('pdh')", "without_rerouting"),
    "ordinal.py": ("main(10_000, seeds=1)", "87 policies"),
    "clock_queues.py": ("main(10_000)", "Four queues"),
    "online_thresholds.py": ("main(seeds=1, cases=1)", "0.00% above"),
    "benchmarks/ranking.py": ("main((1, 100), 10_000, rounds=1)", "ratio"),
    "five_circuits.py": ("main()", "0.6426"),
    "benchmarks/startup.py": ("main(('--help',))", "again"),
    "benchmarks/exact.py": ("main(4, 10)", "ring"),
    "benchmarks/thresholds.py": ("main('pdh')", "optimal"),
    "benchmarks/run.py": ("main('thresholds')", "optimal"),
    "five_node_mesh.py": ("main(calls=20_000, max_units=1)", "Table 10"),
    "benchmarks/accuracy.py": ("main(10_000, most_cases=1)", "mesh of 5"),
    "benchmarks/simulation.py": ("main('pdh', 50_000)", "Ciw"),
    "benchmarks/capacity.py": ("main('pdh')", "optimal"),
    "benchmarks/fixed_point.py": ("main('pdh', rounds=1, classes=(1,))", "LINE"),
    "benchmarks/scale.py": ("main((10,))", "entries"),
    "benchmarks/front.py": ("main('pdh', 300, 1, 2000)", "NSGA-II"),
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_help_imports_no_numerical_library(python):
    imported = python("-X", "importtime", "-m", "netdesign", "design", "capacity", "--help")
    assert "--max-blocking" in imported.stdout
    assert not re.search(r"\| +(numpy|jax|pandas|pyomo|pymoo|matplotlib|numba)\n", imported.stderr)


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
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [
        name for name in nd.__all__ if not getattr(nd, name).__doc__ or name not in manual
    ] == []


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(python, page):
    result = python("-W", "error", "-c", "\n".join(blocks(page, "python")))
    assert (result.returncode, result.stderr) == (0, "")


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


def test_no_study_is_left_out():
    found = {p.relative_to(ROOT / "studies").as_posix() for p in (ROOT / "studies").rglob("*.py")}
    assert found - {
        "benchmarks/timing.py",
        "benchmarks/adaptive_networks.py",
        "benchmarks/compiled_loops.py",
    } == set(STUDIES)


@pytest.mark.parametrize("study", STUDIES)
def test_studies_run(python, study):
    path, (call, words) = ROOT / "studies" / study, STUDIES[study]
    start = f"import sys; sys.path.insert(0, {str(path.parent)!r}); from {path.stem} import main"
    result = python("-c", f"{start}; {call}")
    assert result.returncode == 0, result.stderr
    assert words in result.stdout
