"""The five-node mesh of Liu and Baras (1999), on stand-in traffic, beside the printed figures.

python studies/five_node_mesh.py
"""

import netdesign as nd

PAIR = ["0-3 class1", "0-3 class2", "0-3 class3"]
CLASSES = ["blocking:class1", "blocking:class2", "blocking:class3"]

# Load and reserved units; then, as printed for that pair, the fixed point and the simulation.
TABLES = {
    1: (17, (0, 0, 0), (0.2234, 0.3986, 0.5354), (0.0345, 0.2275, 0.4733)),
    2: (34, (0, 0, 0), (0.4321, 0.6720, 0.8067), (0.1922, 0.6065, 0.8341)),
    3: (34, (2, 4, 6), (0.0667, 0.5494, 0.8636), (0.0024, 0.6119, 0.9764)),
}


def main(calls: int = 10**7, max_units: int = 5) -> None:
    mesh = nd.load("example:five_node_mesh")
    print("Pair (0, 3), with the paper's figures in brackets")
    for table, (load, units, printed, printed_simulation) in TABLES.items():
        network = mesh.with_load(load).with_reservation(
            dict(zip(mesh.class_names, units, strict=True))
        )
        published = nd.evaluate(network, method="most-congested-link").blocking
        simulated, ours = nd.simulate(network, calls).blocking, nd.evaluate(network).blocking
        print(f"\nTable {table}     most-congested-link  simulated        reduced-load")
        for name, a, b in zip(PAIR, printed, printed_simulation, strict=True):
            print(
                f"{name}  {published[name]:.4f} ({a:.4f})      {simulated[name]:.4f} ({b:.4f})  "
                f"{ours[name]:.4f}"
            )

    heavy = mesh.with_load(34)
    print("\nTable 9: the classes' blocking against reservation, and a compromise\n")
    scales = dict(zip(CLASSES, [(0.05, 0.3), (0.4, 0.7), (0.7, 0.9)], strict=True))
    print(nd.pareto(heavy, "reservation", CLASSES, max_units=max_units, compromise=scales))
    paper = nd.design_reservation(
        heavy, max_units=max_units, objective="carried_blocking", method="most-congested-link"
    )
    print(
        f"\nIts objective (36): {paper.objective:.3f} (0.265) at {paper.reservation.tolist()} ([1, "
        "4, 5])"
    )

    print("\nSection 6.2: one capacity for the rim and one for the chords, for a cost of 1,000\n")
    rim = ["0-1", "1-2", "2-3", "3-4", "0-4"]
    chords = [link for link in mesh.link_names if link not in rim]
    print(nd.design_capacity(heavy, budget=1000, groups=[rim, chords]))

    print("\nTable 10: each class's load between 0 and 1, against the blocking of class 1 there")
    slopes = nd.sensitivities(mesh, of="demands", method="most-congested-link").derivatives
    for load, figure in zip(slopes.columns[:3], (5.66e-4, 8.85e-4, 1.03e-3), strict=True):
        print(f"{load}  {slopes[load]['0-1 class1']:.2e} ({figure:.2e})")


if __name__ == "__main__":
    main()
