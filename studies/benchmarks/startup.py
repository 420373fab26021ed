"""A command's first run against its second, which finds the compiled code in the cache folder.

python studies/benchmarks/startup.py
"""

import os
import subprocess
import sys
import tempfile
import time

COMMANDS = (
    "--help",
    "evaluate sndlib:germany50 --capacity 100",
    "sensitivities sndlib:germany50 --capacity 100",
    "simulate sndlib:germany50 --capacity 100",
)


def seconds(command: str, cache: str) -> float:
    own = ("JAX_COMPILATION_CACHE_DIR", "NUMBA_CACHE_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in own}
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "netdesign", *command.split()],
        env=environment | {"NETDESIGN_CACHE": cache},
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - start


def main(commands: tuple[str, ...] = COMMANDS) -> None:
    print(f"{'command':<48}{'first':>8}{'again':>8}{'ratio':>8}")
    for command in commands:
        with tempfile.TemporaryDirectory() as cache:
            first, again = seconds(command, cache), seconds(command, cache)
        print(f"{command:<48}{first:7.1f}s{again:7.1f}s{first / again:8.1f}")


if __name__ == "__main__":
    main()
