"""Sections 2 to 4 of Wieselthier et al. (1995): 100 buffer sizes on one standard clock.

python studies/clock_queues.py
"""

import numba
import numpy as np

import netdesign as nd

OUTSIDE = -1
SHOWN = [1, 2, 5, 10, 50, 100]


@numba.njit
def apply(moves: np.ndarray, buffers: np.ndarray, length: np.ndarray, counts: np.ndarray) -> None:
    """Each move is from a queue to a queue. The other arrays are by queue and policy."""
    for source, target in moves:
        for policy in range(buffers.shape[1]):
            if source != OUTSIDE:
                if length[source, policy] == 0:
                    continue  # a fictitious event
                length[source, policy] -= 1
            if target != OUTSIDE:
                full = length[target, policy] == buffers[target, policy]
                counts[int(full), target, policy] += 1
                length[target, policy] += not full


def losses(rates: dict[tuple[int, int], float], buffers: np.ndarray, events: float) -> np.ndarray:
    length, counts = np.zeros_like(buffers), np.zeros((2, *buffers.shape), int)
    for kinds, _ in nd.clock_events(list(rates.values()), events):
        apply(np.array(list(rates))[kinds], buffers, length, counts)
    return counts[1] / counts.sum(axis=0)


def main(events: float = 1e7) -> None:
    sizes = np.arange(1, 101)
    single = losses({(OUTSIDE, 0): 1, (0, OUTSIDE): 1}, sizes[None], events)[0]
    print("M/M/1/K at a load of 1\n    K  simulated  exact")
    for size in SHOWN:
        print(f"{size:5}{single[size - 1]:11.4f}{1 / (size + 1):7.4f}")

    # Each queue serves at 0.2, and sends a quarter to each other queue and a quarter outside.
    places = [OUTSIDE, 0, 1, 2, 3]
    rates = {(i, j): 0.2 if i == OUTSIDE else 0.05 for i in places for j in places if i != j}
    four = losses(rates, np.array([sizes, *np.full((3, 100), 100)]), events)
    print("\nFour queues: the share of arrivals lost\n   K1  queue 1  others")
    for size in SHOWN:
        print(f"{size:5}{four[0, size - 1]:9.4f}{four[1:, size - 1].mean():8.4f}")
    print(f"With every server always busy, each loses 1 - 0.2 / 0.35 = {1 - 0.2 / 0.35:.4f}.")


if __name__ == "__main__":
    main()
