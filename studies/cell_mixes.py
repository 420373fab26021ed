"""The four mixes of Ahn and Han (1998): approximate loss and delay beside exact or simulated.

The paper gives no link rate or buffer, so its tables can be repeated in kind only. Those assumed
here bring the exact losses of Table 1 within a factor of 2 of the printed ones.

python studies/cell_mixes.py
"""

from netdesign import cell

LINK_RATE, BUFFER = 150e6, 25  # assumed
CELL_TIME = 1000 * 53 * 8 / LINK_RATE  # ms

SLOW, FAST = ("1 Mbit/s", 100, 300), ("10 Mbit/s", 10, 30)  # peak rate, and ms on and off


def two_states(rate: float) -> cell.MMPP:
    """Rates in the ratio 1.2. The stays of 1,000 and 10,000 are assumed to be cell times."""
    low = rate * 11 / 11.2
    return cell.MMPP([1.2 * low, low], [1e3 * CELL_TIME, 1e4 * CELL_TIME])


# The existing traffic at a rate, and the new calls. The existing scv of 2 is assumed.
MIXES = {
    "Table 1: IPP + Poisson": (cell.Poisson, [cell.IPP(*SLOW), cell.IPP(*FAST)]),
    "Table 2: IPP + MMPP": (two_states, [cell.IPP(*FAST), cell.IPP(*SLOW)]),
    "Table 3: H2 + H2": (
        lambda rate: cell.Hyperexponential(rate, 2),
        [cell.Hyperexponential("5 Mbit/s", 10), cell.Hyperexponential("20 Mbit/s", 20)],
    ),
    "Table 4: on-off + autoregressive": (
        lambda rate: cell.Autoregressive(rate, 0.4),
        [cell.OnOff(*FAST), cell.OnOff(*SLOW)],
    ),
}

# As printed in Table 1 (a) and (b): the exact loss at each load of the Poisson traffic.
PRINTED = {
    cell.IPP(*SLOW): {0.4: 4.3e-18, 0.6: 6.5e-11, 0.8: 1.1e-5},
    cell.IPP(*FAST): {0.4: 4.3e-16, 0.6: 1.2e-9, 0.8: 6.9e-5},
}


def main(cells: int = 2 * 10**7) -> None:
    print(f"Assumed: {LINK_RATE / 1e6:g} Mbit/s and {BUFFER} cells. Delays are in cell times.")
    for title, (existing, new_calls) in MIXES.items():
        for part, call in zip("ab", new_calls, strict=True):
            simulated = isinstance(call, cell.OnOff)
            truth = "simulated" if simulated else "exact"
            print(f"\n{title} ({part}): {call}")
            print(f"load  delay: approximate {truth:>9}  loss: approximate  two-scale  {truth}")
            for load in (0.2, 0.4, 0.5, 0.6, 0.8):
                sources = existing(load * LINK_RATE), call
                mix = cell.superpose(*(cell.Traffic.from_source(s, LINK_RATE) for s in sources))
                ours = cell.quality(mix, BUFFER)
                if simulated:
                    true = cell.simulate(mix, BUFFER, cells=cells)
                    loss = f"{true.loss:.1e} +/- {true.loss_half_width:.0e}"
                else:
                    true = cell.quality(mix, BUFFER, method="exact")
                    loss = f"{true.loss:.1e}"
                    if existing is cell.Poisson and load in PRINTED[call]:
                        loss += f" (printed {PRINTED[call][load]:.1e})"
                both = cell.quality(mix, BUFFER, method="two-scale")
                print(
                    f"{load:4} {ours.delay:19.3f} {true.delay:9.3f} {ours.loss:18.1e}"
                    f"{both.loss:11.1e}  {loss}{'  (warned)' if ours.warning else ''}"
                )


if __name__ == "__main__":
    main()
