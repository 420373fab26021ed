"""What each link's failure does to a backbone that was designed to be whole.

python studies/link_failures.py [NETWORK [WORKERS]]
"""

import sys
from functools import partial

import netdesign as nd


def main(name: str = "polska", workers: int | None = None) -> None:
    network = nd.design_capacity(nd.load(f"sndlib:{name}"), 0.01).network
    failing = partial(nd.sweep, network, failures="all", method="reduced-load", executor=workers)

    print("Which failure hurts most, today and after growth?\n")
    grown = failing(scales=[1, 1.1, 1.2])
    print(grown)
    grown.save(f"{name}-failures.html")

    print("\nDoes rerouting help? It brings the cut traffic to links that have no room for it.\n")
    stranded = failing(reroute=False)
    today = grown.table[grown.table["scale"] == 1].set_index("failed_link")
    both = today[["mean_blocking"]].assign(
        without_rerouting=stranded.table.set_index("failed_link")["mean_blocking"]
    )
    print(both.nlargest(5, "mean_blocking").to_string(float_format="{:.1%}".format))


if __name__ == "__main__":
    main(*sys.argv[1:2], *map(int, sys.argv[2:3]))
