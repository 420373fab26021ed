"""The time of an admission decision: against the exact solver, and by the calls connected.

python studies/benchmarks/cell_decision.py
"""

from functools import partial

from timing import side_by_side

from netdesign import cell

LINK_RATE, BUFFER = 10e9, 100
BATCH = 20  # decisions in one timing, because one is too short for the clock


def source(kind: int) -> cell.IPP:
    return cell.IPP(1e6 + kind, 10, 30)


def controller_with(sources: list[cell.Source]) -> cell.AdmissionController:
    controller = cell.AdmissionController(link_rate=LINK_RATE, buffer=BUFFER, max_loss=1e-9)
    if not all(map(controller.admit, sources)):
        raise RuntimeError("A call was refused, so fewer are connected than is reported.")
    return controller


def decide(controller: cell.AdmissionController, call: cell.Source) -> None:
    for _ in range(BATCH):
        controller.accepts(call)


def come_and_go(controller: cell.AdmissionController, call: cell.Source) -> None:
    for _ in range(BATCH):
        controller.admit(call)
        controller.release(call)


def main(many: int = 10_000, rounds: int = 10) -> None:
    new = cell.IPP("10 Mbit/s", 10, 30)
    print(
        f"One new IPP call, and a buffer of {BUFFER}. The exact solver answers the same question."
    )
    for name, connected in {
        "Poisson traffic (2 phases)": [cell.Poisson(0.6 * LINK_RATE)],
        "10 equal IPP calls (22 phases)": [source(0)] * 10,
        "5 + 5 IPP calls (72 phases)": [source(0), source(1)] * 5,
    }.items():
        controller = controller_with(connected)
        mix = cell.superpose(*(cell.Traffic.from_source(s, LINK_RATE) for s in [*connected, new]))
        calls = {
            "decision": partial(decide, controller, new),
            "exact": partial(cell.quality, mix, BUFFER, method="exact"),
        }
        seconds = side_by_side(calls, rounds, repeats=5)
        decision = seconds["decision"] / BATCH
        print(
            f"{name:<32} decision {1e6 * decision:5.1f} us, exact {1e3 * seconds['exact']:7.1f} ms:"
            f" 1/{seconds['exact'] / decision:,.0f}"
        )

    controllers = {
        "10 equal calls": controller_with([source(0)] * 10),
        f"{many:,} equal calls": controller_with([source(0)] * many),
        f"{many:,} different calls": controller_with([source(k) for k in range(many)]),
    }
    for title, action in (("A decision", decide), ("An admission and its release", come_and_go)):
        calls = {name: partial(action, own, new) for name, own in controllers.items()}
        seconds = side_by_side(calls, 50 * rounds)
        print(f"\n{title}")
        for name, time in seconds.items():
            ratio = time / seconds["10 equal calls"]
            print(f"{name:<32} {1e6 * time / BATCH:5.1f} us, {ratio:.2f} times that with 10")


if __name__ == "__main__":
    main()
