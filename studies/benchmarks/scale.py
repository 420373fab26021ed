"""Loading, evaluating and differentiating Gabriel graphs, with a demand for every pair of nodes.

python studies/benchmarks/scale.py

Each size runs in a process of its own, from a model file, so that its peak memory can be read.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import once

import netdesign as nd


def measure(path: str) -> None:
    nd.sensitivities(nd.load("example:triangle"))  # imports are not what grows
    loading, network = once(lambda: nd.load(path))
    laying_out, arrays = once(lambda: network.arrays)
    first, _ = once(lambda: nd.sensitivities(network, wrt="capacity"))
    again, result = once(lambda: nd.sensitivities(network, wrt="capacity"))
    assert result.derivatives.notna().all()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e9 if sys.platform == "darwin" else 1e6
    entries, loading = len(arrays.entry_link), loading + laying_out
    print(
        f"{len(network.nodes):5}{len(arrays.load):9,}{entries:11,}{loading:9.2f}{again:9.2f}"
        f"{first - again:11.1f}{1e6 * (loading + again) / entries:11.2f}{peak:6.2f}"
    )


def main(sizes: tuple[int, ...] = (175, 250, 350, 500)) -> None:
    print("nodes  demands    entries  loading  solving  compiling  us an entry  GB", flush=True)
    for size in sizes:
        network = nd.load(f"gabriel:{size}").with_uniform_traffic(0.1)
        offered = network.arrays.units_on_links(network.arrays.load)
        with tempfile.TemporaryDirectory() as folder:
            network.with_capacity(nd.erlang_b_capacity(offered, 0.01)).save(
                path := Path(folder) / "model.json"
            )
            subprocess.run([sys.executable, __file__, path], check=True)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
