"""Optimal thresholds on a real network with 20% more capacity than traffic, from a cold start.

python studies/benchmarks/thresholds.py [NETWORK]
"""

import sys

import numpy as np
from timing import once

import netdesign as nd


def main(name: str = "germany50") -> None:
    network = nd.load(f"sndlib:{name}")
    network = network.with_capacity(
        np.ceil(1.2 * network.arrays.units_on_links(network.arrays.load))
    )
    for run in ("First call, with imports and compiling", "Second call"):
        seconds, design = once(lambda: nd.design_thresholds(network))
        print(f"{run}: {seconds:.1f} s, {design.status}, mean blocking {design.objective:.3%}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
