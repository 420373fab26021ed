"""Two fronts that have no quick sweep, with the default settings. Times include compiling.

python studies/benchmarks/slow_fronts.py
"""

from functools import partial
from pathlib import Path
from typing import Any

from timing import once

import netdesign as nd

STUDIES = Path(__file__).parents[1]


def show(label: str, network: nd.Network, *arguments: Any, **options: Any) -> None:
    seconds, front = once(partial(nd.pareto, network, *arguments, **options))
    points, varied = len(front.objectives), (front.designs.nunique() > 1).sum()
    print(
        f"{label}: {points:,} points from {front.evaluations:,} designs in {seconds:.1f} s; "
        f"{varied} of {front.designs.shape[1]} variables change",
        flush=True,
    )


def main(**options: Any) -> None:
    plan, worst = STUDIES / "plan.xlsx", ["cost", "worst_blocking"]
    day, periods = nd.load(plan, sheet="Day"), nd.load_traffic(plan)
    show("plan.xlsx, both periods", day, objectives=worst, traffic=periods, **options)
    show("plan.xlsx, by day", day, objectives=worst, **options)
    slices = nd.load(STUDIES / "slices.yaml")
    show("slices.yaml", slices, "limits", ["blocking:URLLC", "blocking:eMBB"], **options)


if __name__ == "__main__":
    main()
