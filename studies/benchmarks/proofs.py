"""How much is proven in the time: for a smaller gap than usual, with modules, and under a budget.

python studies/benchmarks/proofs.py [gap | modules | budget ...]

Every design is for 1%, and its time includes any compiling. SNDlib's own files are looked for in
../shared/data/sndlib.
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

from networks import at_two, with_classes, with_modules
from timing import once

import netdesign as nd
from netdesign.formats.topologies import topohub

SNDLIB = Path(__file__).parents[3] / "shared" / "data" / "sndlib"
FILES = ("abilene", "germany50", "janos-us", "nobel-us", "polska", "ta1")
BUDGETS = (600_000, 650_000, 700_000, 730_000, 760_000, 800_000, 900_000)


def show(label: str, network: nd.Network, **options: Any) -> None:
    seconds, design = once(partial(nd.design_capacity, network, **options))
    print(f"{label:<28}{design.objective:14.7g}{design.gap:9.3%}{seconds:7.1f} s", flush=True)


def main(*parts: str, names: tuple[str, ...] = (), budgets: tuple[float, ...] = BUDGETS) -> None:
    parts, germany = parts or ("gap", "modules", "budget"), nd.load("sndlib:germany50")
    if "gap" in parts:
        for name in names or topohub.names("sndlib"):
            show(f"{name} at 2", at_two(name), max_blocking=0.01, gap=0.001, time_limit=10)
    if "modules" in parts:
        asked = {"max_blocking": 0.01, "gap": 0.003, "time_limit": 20}
        show("germany50, classes, modules", with_modules(with_classes(germany)), **asked)
        for path in (SNDLIB / f"{name}.txt" for name in FILES):
            if path.exists():
                show(path.name, nd.load(path), **asked)
    if "budget" in parts:
        for budget in budgets:
            network = at_two(names[0]) if names else germany
            show(f"a budget of {budget:,}", network, budget=budget)


if __name__ == "__main__":
    main(*sys.argv[1:])
