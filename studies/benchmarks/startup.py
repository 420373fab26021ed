"""Whole commands: a first run, and a repeated one that finds its compiled code in the cache folder.

python studies/benchmarks/startup.py [FOLDER]

FOLDER is a checkout of another release, such as 1.0, whose commands take turns with these.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import once, side_by_side

COMMANDS = (
    "--help",
    "erlang --load 55 --blocking 2%",
    "evaluate example:triangle",
    "design capacity example:triangle",
    "evaluate sndlib:germany50 --capacity 100",
    "sensitivities sndlib:germany50 --capacity 100",
    "simulate sndlib:germany50 --capacity 100",
)


def run(command: str, folder: str | Path, cache: str) -> None:
    own = ("JAX_COMPILATION_CACHE_DIR", "NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in own}
    subprocess.run(
        [sys.executable, "-m", "netdesign", *command.split()],
        env=environment | {"NETDESIGN_CACHE": cache, "PYTHONPATH": str(folder)},
        cwd=folder,
        capture_output=True,
        check=True,
    )


def main(other: str | None = None, commands: tuple[str, ...] = COMMANDS, rounds: int = 5) -> None:
    here = Path(__file__).parents[2]
    print(f"{'command':<46}{'first':>7}{'again':>7}{'in --help':>10}{'other':>7}{'ratio':>7}")
    for command in commands:
        with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
            calls = {"ours": partial(run, command, here, ours)}
            calls |= {"other": partial(run, command, other, theirs)} if other else {}
            first, *_ = [once(call)[0] for call in calls.values()]
            again = side_by_side(calls | {"help": partial(run, "--help", here, ours)}, rounds)
        line = (
            f"{command:<46}{first:6.2f}s{again['ours']:6.2f}s{again['ours'] / again['help']:10.1f}"
        )
        if other:
            line += f"{again['other']:6.2f}s{again['ours'] / again['other']:7.2f}"
        print(line, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
