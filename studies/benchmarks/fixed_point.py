"""One warm reduced-load solve: netdesign against LINE and a compiled damped loop.

python studies/benchmarks/fixed_point.py [NETWORK]
"""

import sys

import jax
import numba
import numpy as np
from line_solver.api.lossn import lossn_erlangfp
from timing import once, side_by_side

import netdesign as nd


@numba.njit(fastmath=True)
def damped_loop(
    load: np.ndarray,
    capacity: np.ndarray,
    start: np.ndarray,
    link: np.ndarray,
    damping: float,
    tolerance: float,
) -> tuple[np.ndarray, int]:
    """Damped substitution on sparse routes, with a division-free Erlang B that stops early."""
    passing, through = np.ones(len(capacity)), np.empty(len(load))
    for sweep in range(1, 10_000):
        carried = np.zeros(len(capacity))
        for demand in range(len(load)):
            product = 1.0
            for entry in range(start[demand], start[demand + 1]):
                product *= passing[link[entry]]
            through[demand] = product
            for entry in range(start[demand], start[demand + 1]):
                carried[link[entry]] += load[demand] * product
        change = 0.0
        for j in range(len(capacity)):
            if carried[j] > 0:
                inverse, term, total = passing[j] / carried[j], 1.0, 1.0
                for units in range(capacity[j], 0, -1):
                    term *= units * inverse
                    total += term
                    if term < 1e-16 * total:
                        break
                change = max(change, abs(1 - 1 / total - passing[j]))
                passing[j] += damping * (1 - 1 / total - passing[j])
        if change < tolerance:
            return 1 - through, sweep
    return np.full(len(load), np.nan), -1


def main(name: str = "germany50", rounds: int = 40) -> None:
    jax.config.update("jax_enable_x64", True)
    network = nd.load(f"sndlib:{name}")
    network = network.with_scale(min(1, 4 / network.arrays.load.mean()))
    arrays = network.arrays
    capacity = nd.erlang_b_capacity(arrays.units_on_links(arrays.load), 0.01)
    blocking = jax.jit(nd.blocking_function(network))
    inputs = jax.device_put((arrays.load, capacity.astype(float)))
    compile_ours, ours = once(lambda: np.asarray(blocking(*inputs)))

    # The others get the loosest tolerance that matches our error, and the loop its best damping.
    start = np.searchsorted(arrays.entry_demand, np.arange(len(arrays.load) + 1))
    routes = arrays.load, capacity, start, arrays.entry_link
    compile_loop, (reference, _) = once(lambda: damped_loop(*routes, 0.5, 1e-15))
    error = max(np.abs(ours - reference).max(), 1e-13)
    trials = [(d, t) for d in np.arange(0.5, 1.01, 0.05) for t in 10.0 ** -np.arange(9, 15, 0.5)]
    results = {trial: damped_loop(*routes, *trial) for trial in trials}
    accurate = [t for t in trials if np.abs(results[t][0] - reference).max() <= error]
    tuned = min(accurate, key=lambda trial: results[trial][1])
    half = min((t for t in accurate if t[0] == 0.5), key=lambda trial: results[trial][1])

    used = capacity > 0
    matrix = np.zeros((len(capacity), len(arrays.load)))
    matrix[arrays.entry_link, arrays.entry_demand] = 1
    line_seconds, (_, line, _, sweeps) = once(
        lambda: lossn_erlangfp(arrays.load, matrix[used], capacity[used], tol=1e-10)
    )
    if sweeps >= 1000 or np.abs(line - reference).max() > 1e-9:
        sys.exit("LINE did not converge to the same answer.")

    seconds = side_by_side(
        {
            "netdesign": lambda: blocking(*inputs).block_until_ready(),
            "half": lambda: damped_loop(*routes, *half),
            "tuned": lambda: damped_loop(*routes, *tuned),
        },
        rounds,
        repeats=50,
    )
    print(f"{name}, each link sized for 1%; errors of {error:.0e} or less (LINE: 1e-09)")
    for label, taken in (
        ("netdesign", seconds["netdesign"]),
        (f"Numba loop, damping 0.5, {results[half][1]} sweeps", seconds["half"]),
        (f"Numba loop, best damping {tuned[0]:.2f}, {results[tuned][1]} sweeps", seconds["tuned"]),
        (f"LINE lossn_erlangfp, {sweeps} sweeps", line_seconds),
    ):
        print(f"{label:<42} {1e3 * taken:10.3f} ms {taken / seconds['netdesign']:10,.2f} x")
    print(f"Compiling: netdesign {compile_ours:.1f} s, Numba {compile_loop:.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:2])
