"""Commands in processes of their own: what they import, what they keep, and what they show."""

import json
import os
import re
import signal
import subprocess
import sys

import pytest

from netdesign.cli import status

pytestmark = pytest.mark.slow

WATCHED = """
import atexit, sys
from netdesign.cli.main import run
atexit.register(lambda: print(*{name.partition(".")[0] for name in sys.modules}, file=sys.stderr))
run()
"""
NO_TRACING = """
from netdesign.blocking.numerics import stored
stored._made = None
"""


@pytest.fixture
def command(python, monkeypatch, tmp_path):
    """With a cache folder of its own. Gives the output, and the packages that were imported."""
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR")
    monkeypatch.setenv("NETDESIGN_CACHE", str(tmp_path / "cache"))

    def run(line, first=""):
        result = python("-c", first + WATCHED, *line.split())
        assert result.returncode == 0, result.stderr
        return result.stdout, set(result.stderr.split())

    return run


@pytest.mark.parametrize(
    ("options", "answer"),
    [
        ("--load 55 --blocking 2%", "66 units"),
        ("--capacity 200 --blocking 3% --retry 70% --json", '"load": 186.87'),
    ],
)
def test_the_calculator_needs_only_numpy(command, options, answer):
    out, imported = command(f"erlang {options}")
    assert answer in out
    assert not imported & {"jax", "pandas", "scipy", "networkx"}


def test_a_second_run_traces_nothing_and_a_damaged_cache_is_not_run(command, tmp_path):
    line = "design capacity example:triangle --json"
    first, _ = command(line)
    again, imported = command(line, NO_TRACING)
    assert again == first and json.loads(first)["cost"] == 79
    assert not imported & {"pyomo", "networkx", "highspy"}
    kept = list((tmp_path / "cache").glob("jax-*/*-cache"))
    assert kept
    for path in kept:
        content = path.read_bytes()
        path.write_bytes(content[:-200] + bytes(200))
    assert command(line)[0] == first


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    "line",
    [
        "simulate example:triangle --calls 1e11 --warm-up 10",
        "pareto sndlib:polska --scale 0.02 --evaluations 10000000",
        "adapt example:five_circuits --steps 1000000",
        "simulate example:triangle --calls 1e11 --warm-up 10 --workers 2",
    ],
)
def test_a_terminal_shows_how_far_a_run_is_and_ctrl_c_keeps_it(line):
    ours, theirs = os.openpty()
    words = [sys.executable, "-m", "netdesign", *line.split()]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=theirs, text=True) as process:
        os.close(theirs)
        try:
            shown = b""
            while len(re.findall(rb"\d%, \d+ s\. Ctrl-C stops, and keeps", shown)) < 4:
                shown += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            out, _ = process.communicate(timeout=120)
        finally:
            process.kill()
            os.close(ours)
    assert process.returncode == 0
    assert re.search("Stopped by +interrupt|It was stopped after", out)


def test_a_log_gets_whole_lines(capfd, monkeypatch):
    monkeypatch.setattr(status, "_FIRST_IN_LOG", 0.05)
    with status.showing("Designing", "stops"):
        status.progress(0.5)
        status.say("note: a word")
        errors = ""
        while "Designing" not in errors:
            errors += capfd.readouterr().err
    assert re.fullmatch(
        r"Designing... (50%, )?\d+ s. Ctrl-C stops.", errors.replace("note: a word\n", "").strip()
    )
