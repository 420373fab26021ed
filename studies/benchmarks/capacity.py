"""Least-cost capacity at 1% with the default settings: gap, saving and time.

python studies/benchmarks/capacity.py [NETWORK ...]

Without names: germany50 as published, with modules and with four classes, and then every SNDlib
network at a mean of 2 erlangs a demand.
"""

import sys
from collections.abc import Iterator
from functools import partial

from timing import once

import netdesign as nd
from netdesign.formats import topohub


def cases(names: tuple[str, ...]) -> Iterator[tuple[str, nd.Network]]:
    if not names:
        yield "germany50", (germany := nd.load("sndlib:germany50"))
        model, widths = germany.to_dict(), (1, 2, 4, 8)
        links = [
            {
                **link,
                "cost": None,
                "modules": [{"size": n, "cost": p * link["cost"]} for n, p in ((16, 16), (64, 48))],
            }
            for link in model["links"]
        ]
        several = {
            "classes": [{"name": width, "bandwidth": width} for width in widths],
            "demands": [
                {"ends": demand["ends"], "class": width, "load": demand["load"] / width / 2}
                for demand in model["demands"]
                for width in widths
            ],
        }
        yield "  modules", nd.Network.from_dict({**model, "links": links})
        yield "  four classes", nd.Network.from_dict({**model, **several})
        yield "  both", nd.Network.from_dict({**model, **several, "links": links})
    for name in names or topohub.names("sndlib"):
        network = nd.load(f"sndlib:{name}")
        yield f"{name} at 2", network.with_scale(2 / network.arrays.load.mean())


def main(*names: str) -> None:
    print(f"{'network':<20}{'status':<9}{'gap':>8}{'saving':>8}{'worst':>9}{'seconds':>9}")
    for label, network in cases(names):
        seconds, design = once(partial(nd.design_capacity, network, 0.01))
        saving = 1 - design.cost / design.equal_shares_cost if design.equal_shares_cost else 0
        print(
            f"{label:<20}{design.status:<9}{design.gap:8.3%}{saving:8.2%}"
            f"{design.evaluation.worst_blocking:9.4%}{seconds:9.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
