"""Loading, differentiating and designing Gabriel graphs, with a demand for every pair of nodes.

python studies/benchmarks/scale.py

Each size runs in a process of its own, from a model file, so that its peak memory can be read. The
loads are such that the average link is about as large at every size.
"""

import json
import resource
import subprocess
import sys
import tempfile
from itertools import combinations
from pathlib import Path

from networks import gabriel_graph
from timing import once

import netdesign as nd


def measure(path: str) -> None:
    nd.sensitivities(nd.load("example:triangle"))  # imports are not what grows
    loading, network = once(lambda: nd.load(path))
    laying_out, arrays = once(lambda: network.arrays)
    designing, design = once(lambda: nd.design_capacity(network, 0.01))
    assert design.evaluation.worst_blocking <= 0.01
    solving, result = once(lambda: nd.sensitivities(design.network, wrt="capacity"))
    assert result.derivatives.notna().all()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e9 if sys.platform == "darwin" else 1e6
    entries, loading = len(arrays.entry_link), loading + laying_out
    print(
        f"{len(network.nodes):5}{len(arrays.load):10,}{entries:11,}{loading:9.1f}{designing:11.1f}"
        f"{design.gap:8.3%}{1e6 * (loading + designing) / entries:13.1f}{solving:10.1f}{peak:6.2f}"
    )


def main(sizes: tuple[int, ...] = (490, 870, 1550)) -> None:
    print("nodes   demands    entries  loading  designing     gap  us an entry  gradient    GB")
    for size in sizes:
        model, names = gabriel_graph(size).to_dict(), [f"R{node}" for node in range(size)]
        load = round(0.1 * (500 / size) ** 1.5, 4)
        model["demands"] = [{"ends": ends, "load": load} for ends in combinations(names, 2)]
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / "model.json").write_text(json.dumps(model))
            del model
            sys.stdout.flush()
            subprocess.run([sys.executable, __file__, path], check=True)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
