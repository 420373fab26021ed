"""A sweep of designs on two workers against one: local processes, and a Dask cluster.

python studies/benchmarks/workers.py

Each time includes starting the workers. Their compiled code is on disk from a first, untimed run.
"""

import os
from functools import partial

import numpy as np
from distributed import Client, LocalCluster
from timing import once

import netdesign as nd


def main(
    network: str = "sndlib:germany50", scales: int = 20, kinds: tuple[str, ...] = ("local", "Dask")
) -> None:
    sweep = partial(nd.sweep, nd.load(network), "design_capacity", targets=[0.01, 0.002])
    sweep(scales=[1], executor=1)
    run = partial(sweep, scales=np.linspace(1, 2, scales))

    def on_dask(workers: int) -> nd.Sweep:
        shape = {"n_workers": workers, "threads_per_worker": 1, "dashboard_address": None}
        with LocalCluster(host="127.0.0.1", **shape) as cluster, Client(cluster) as client:
            return run(executor=client)

    print(f"{2 * scales} designs on {os.cpu_count()} cores: one worker, two, and the ratio")
    for name in kinds:
        sweep_on = on_dask if name == "Dask" else lambda workers: run(executor=workers)
        (one, first), (two, second) = (once(partial(sweep_on, count)) for count in (1, 2))
        assert first.table["cost"].equals(second.table["cost"])
        print(f"{name:<6}{one:7.1f} s{two:7.1f} s{one / two:7.2f}", flush=True)


if __name__ == "__main__":
    main()
