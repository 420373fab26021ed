"""Every timed benchmark, one after another, each in a process of its own.

python studies/benchmarks/run.py [NAME ...]
"""

import subprocess
import sys
from pathlib import Path

TIMED = (
    "fixed_point scale capacity routes front stages ranking startup cell_decision exact thresholds "
    "correlated monte_carlo simulation designs_by_simulation cases callers records spectrum "
    "proofs slow_fronts compiling workers"
)


def main(*names: str) -> None:
    for name in names or TIMED.split():
        print(f"\n## {name}", flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
