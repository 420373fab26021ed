"""The insensitive admission policy of Martinez-Bauset, Pla and Bernal-Mor, and its design.

python studies/cellular_admission.py

The paper gives its results as a graph, so there are no printed figures to set beside these. Its
equation 4 is summed here directly instead.
"""

from itertools import product
from math import factorial, prod

import netdesign as nd

TARGETS = {"new1": 0.2, "new2": 0.4, "handover1": 0.008, "handover2": 0.07}


def by_equation_4(loads: list[float]) -> list[float]:
    """Blocking, where a call must also fit: the paper's formulas for it leave that out."""

    def allowed(new1: int, handover1: int, new2: int, handover2: int) -> bool:
        narrow, wide = new1 + handover1, new2 + handover2
        return new1 <= 7 and narrow <= 20 and new2 <= 1 and wide <= 5 and narrow + 6 * wide <= 30

    states = [
        state for state in product(range(8), range(21), range(2), range(6)) if allowed(*state)
    ]
    weight = {s: prod(a**n / factorial(n) for a, n in zip(loads, s, strict=True)) for s in states}
    return [
        sum(w for s, w in weight.items() if not allowed(*s[:d], s[d] + 1, *s[d + 1 :]))
        / sum(weight.values())
        for d in range(4)
    ]


def main(channels: int = 30, scale: float = 1.0) -> None:
    cell = nd.load("example:cellular")
    print("Blocking against the wide handover load, with equation 4 in brackets")
    print("load", *(name.rjust(19) for name in cell.demand_names))
    for load in (0.1, 1, 2, 5):
        network = cell.with_load({"handover2": load})
        pairs = zip(nd.evaluate(network).blocking, by_equation_4(network.arrays.load), strict=True)
        print(f"{load:4}", *(f"{ours:.6f} ({direct:.6f})" for ours, direct in pairs))

    print("\nThe policy:", nd.check_reversibility(cell))
    print(
        "\nGuard channels:",
        nd.check_reversibility(cell.with_limits([]).with_reservation({"wide new": 6})),
    )

    cell = cell.with_capacity(channels).with_scale(scale)
    print("\nThe best K and C within the targets\n", nd.design_limits(cell, TARGETS), sep="\n")
    soft = nd.design_limits(cell, TARGETS, probabilistic=True)
    print("\nThe best vectors a and b\n", soft, sep="\n")
    print("\nLargest load within the targets\n", nd.design_load(cell, TARGETS), sep="\n")
    nd.pareto(cell, "limits", ["blocking:new*", "blocking:handover*"]).save("cellular-front.png")


if __name__ == "__main__":
    main()
