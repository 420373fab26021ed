"""The simulator against Ciw, and the adaptive-routing model against the simulator.

python studies/benchmarks/simulation.py
"""

import resource
import sys
from functools import partial

import ciw
from adaptive_networks import with_three_classes
from timing import once, side_by_side

import netdesign as nd

LOAD, SERVERS = 10, 12


def with_ciw(calls: int) -> tuple[float, int]:
    """Blocking on one M/M/c/c link, and the calls offered."""
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[SERVERS],
        queue_capacities=[0],
    )
    ciw.seed(0)
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(calls, method="Arrive")
    return len(run.get_all_records(only=["rejection"])) / calls, calls


def main(name: str = "germany50", calls: int = 10**7) -> None:
    link = nd.Network.from_dict(
        {
            "links": [{"name": "l", "capacity": SERVERS}],
            "demands": [{"load": LOAD, "routes": [["l"]]}],
        }
    )
    nd.simulate(link, 1000)
    ours, result = once(lambda: nd.simulate(link, calls))
    theirs, (blocking, offered) = once(lambda: with_ciw(calls // 50))
    print(
        f"One link, where Erlang B gives {nd.erlang_b(LOAD, SERVERS):.4f}; warm-up calls are not "
        "counted"
    )
    print(
        f"  netdesign {result.mean_blocking:.4f}, {calls / ours:12,.0f} calls a second, on all "
        "cores"
    )
    print(f"  Ciw       {blocking:.4f}, {offered / theirs:12,.0f} calls a second, on one core")
    print(f"  {calls / ours / (offered / theirs):.0f} x")

    network = with_three_classes(name, spare=0)
    first, _ = once(lambda: nd.evaluate(network))
    seconds = side_by_side(
        {
            "model": partial(nd.evaluate, network),
            "simulation": partial(nd.simulate, network, calls),
        },
        5,
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    print(f"{name}, three classes, least-loaded routing over three paths")
    print(f"  evaluate, from both starts: {seconds['model']:.3f} s (first call {first:.1f} s)")
    print(f"  simulate {calls:,} calls: {seconds['simulation']:.2f} s")
    print(
        f"  {seconds['simulation'] / seconds['model']:.1f} x; peak memory of this script "
        f"{peak:.2f} GB"
    )


if __name__ == "__main__":
    main()
