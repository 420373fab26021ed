"""Examples 1, 3 and 4 of Gokbayrak and Cassandras (2002), and the default steps on other loads.

python studies/online_thresholds.py
"""

import netdesign as nd

TABLE_I = [0.0878, 0.0282, 0.0594, 0.0194, 0.0128, 0.0108, 0.0065, 0.0065, 0.0065]
OTHER_LOADS = [
    (15, [1, 2, 1, 1, 2]),
    (15, 0.4),
    (15, [2, 1, 3, 4, 1]),
    (3, 0.5),
    (3, 2),
    (8, [9, 1, 1, 1, 1]),
    (8, [9, 5, 5, 5, 5]),
    (100, [20, 60, 30, 35, 30]),
]


def main(seeds: int = 4, cases: int | None = None) -> None:
    circuits = nd.load("example:five_circuits")
    run = nd.adapt_thresholds(circuits, [9, 6, 2, 2, 4], 8, source="exact", step_size=300)
    print("Table I", run.history.drop(columns="calls").assign(printed=TABLE_I).round(4), sep="\n")

    # The paper adds up the five circuits' blocking, so its steps are a fifth of these.
    for table, calls, growth, step_size in (("V", 2000, 200, 50_000), ("VI", 50, 10, 5000)):
        run = nd.adapt_thresholds(
            nd.load("example:tandem"),
            [1, 1, 1, 23, 23],
            3,
            calls=5 * calls,
            growth=5 * growth,
            step_size=step_size,
            frame=24,
            holding="uniform:0.52",  # 1 to 9 frames
        )
        print(f"\nTable {table}", run.history.eval("total = 5 * mean_blocking").round(3), sep="\n")

    changes = {20 * n: [9, *[load] * 4] for n, load in enumerate((0.1, 1, 2, 3, 5, 7, 10))}
    run = nd.adapt_thresholds(circuits.with_capacity(8), steps=139, load_changes=changes)
    print("\nTable IV in one run, 20 steps at each load", run.history[19::20].round(4), sep="\n")

    print(f"\n60 simulated steps with the defaults: the worst of 3 poor starts and {seeds} seeds")
    for capacity, loads in OTHER_LOADS[:cases]:
        network = circuits.with_capacity(capacity).with_load(loads)
        starts = (0, [capacity, 0, 0, 0, 0], [0, 0, 0, 0, capacity])
        runs = [nd.adapt_thresholds(network, at, seed=s) for at in starts for s in range(seeds)]
        excess = max(run.objective for run in runs) / nd.design_thresholds(network).objective - 1
        print(f"  {capacity:3} units, loads {loads!s:<22} {excess:.2%} above the optimum")


if __name__ == "__main__":
    main()
