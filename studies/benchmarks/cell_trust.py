"""Where the cell-level approximations can be trusted, and whether the warning says so.

IPP sources are compared with the exact solver, and the others with the simulator.

python studies/benchmarks/cell_trust.py
"""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np
import pandas as pd

from netdesign import cell

LINK_RATE = 53 * 8 * 1000  # so that a cell time is 1 ms
LEAST_LOSS = 1e-12  # cases that lose less matter to no target
LOADS = (0.3, 0.6, 0.85)


def bursty(kind: type, buffers: tuple, lengths: tuple, shares: tuple) -> Iterator[tuple]:
    """Equal sources make `share` of the load, and the rest is Poisson."""
    grid = product(buffers, lengths, LOADS, (1, 5, 25), (0.1, 0.4, 0.8), shares)
    for buffer, length, load, calls, active, share in grid:
        peak = share * load / calls / active
        on = length * buffer / peak
        mix = {kind(peak * LINK_RATE, on, on * (1 / active - 1)): calls}
        if share < 1:
            mix[cell.Poisson((1 - share) * load * LINK_RATE)] = 1
        yield mix, buffer, {"burst/buffer": length, "peak": calls * peak + (1 - share) * load}


def autoregressive() -> Iterator[tuple]:
    for buffer, load, calls, alpha in product((10, 30), LOADS, (1, 5, 25), (0.2, 0.5, 0.8)):
        yield {cell.Autoregressive(load * LINK_RATE / calls, alpha): calls}, buffer, {}


def measure(cases: Iterator[tuple], cells: int | None) -> pd.DataFrame:
    rows = []
    for mix, buffer, labels in cases:
        each = [cell.Traffic.from_source(source, LINK_RATE) for source in mix]
        traffic = cell.superpose(*each, calls=list(mix.values()))
        if cells:
            true = cell.simulate(traffic, buffer, cells=cells)
            if true.loss_half_width > true.loss / 2:
                continue
        elif (true := cell.quality(traffic, buffer, method="exact")).loss < LEAST_LOSS:
            continue
        ours, both = (
            cell.quality(traffic, buffer),
            cell.quality(traffic, buffer, method="two-scale"),
        )
        ratios = {
            "loss": ours.loss / true.loss,
            "delay": ours.delay / true.delay,
            "two-scale loss": both.loss / true.loss,
            "two-scale delay": both.delay / true.delay,
        }
        rows.append(labels | ratios | {"warned": bool(ours.warning)})
    return pd.DataFrame(rows)


def summarise(name: str, found: pd.DataFrame) -> None:
    print(f"\n{name}: {len(found)} cases. Approximate over true: least, median, 90% below, most")
    if found.empty:  # the runs were too short to measure any loss
        return
    for column in ("loss", "delay", "two-scale loss", "two-scale delay"):
        print(f"  {column:<16}", *(f"{q:9.2g}" for q in found[column].quantile([0, 0.5, 0.9, 1])))
    for label, chosen in {
        "loss over 10 times too low": found["loss"] < 0.1,
        "delay over 2 times too low": found["delay"] < 0.5,
        "neither that, nor loss 2 times too low": (found["loss"] >= 0.5) & (found["delay"] >= 0.5),
    }.items():
        print(f"  {label}: {found['warned'][chosen].sum()} of {chosen.sum()} warned")
    print(f"  least loss ratio with no warning: {found['loss'][~found['warned']].min():.2g}")


def main(cells: int = 2 * 10**6, every: int = 1) -> None:
    cases = bursty(cell.IPP, (10, 30, 100), (0.01, 0.1, 1, 10, 100), (0.1, 0.5, 1))
    found = measure(islice(cases, 0, None, every), None)
    peak = pd.cut(found["peak"], [0, 1, 2, np.inf], right=False)
    print("Max-entropy loss over exact, for IPP sources: median (least, most), by peak load")
    spans = found.groupby(["burst/buffer", peak], observed=True)["loss"].agg(
        lambda ratio: f"{ratio.median():.2g} ({ratio.min():.1g}, {ratio.max():.1g})"
    )
    print(spans.unstack().to_string())
    summarise("IPP and Poisson", found)
    for name, cases in {
        "On-off and Poisson": bursty(cell.OnOff, (10, 30), (0.3, 3, 30), (0.5, 1)),
        "Autoregressive": autoregressive(),
    }.items():
        summarise(name, measure(islice(cases, 0, None, every), cells))


if __name__ == "__main__":
    main()
