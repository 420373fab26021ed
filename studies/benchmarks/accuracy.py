"""Each approximation's error against simulation, under adaptive routing.

python studies/benchmarks/accuracy.py
"""

from collections.abc import Iterator

from adaptive_networks import full_mesh, with_three_classes

import netdesign as nd

RESERVED = {"class1": 2, "class2": 4, "class3": 6}


def cases() -> Iterator[tuple[str, nd.Network]]:
    for nodes, capacity, loads in (
        (5, 100, (8, 10, 11, 12, 14, 17, 34)),
        (7, 50, (4, 5, 6, 8, 16)),
    ):
        for load in loads:
            mesh, label = full_mesh(nodes, capacity, load), f"mesh of {nodes}, load {load}"
            yield label, mesh
            for routes in ("alternates", "all"):
                yield f"  reserved on {routes}", mesh.with_reservation(RESERVED, applies_to=routes)
    for policy in ("sequential", "least-cost"):
        for load in (12, 14, 17):
            yield f"mesh of 5, load {load}, {policy}", full_mesh(5, 100, load, policy)
    for name in ("polska", "nobel-us", "nobel-germany", "germany50"):
        for spare in (-0.2, 0, 0.15, 0.3):
            yield f"{name}, {spare:+.0%} spare", with_three_classes(name, spare)
        yield (
            "  0% spare, reserved",
            with_three_classes(name, 0).with_reservation(3, applies_to="alternates"),
        )
        for policy in ("sequential", "least-cost"):
            yield f"  0% spare, {policy}", with_three_classes(name, 0, policy)


def main(calls: int = 10**7, most_cases: int = 1000) -> None:
    print(
        f"{'':<32}{'simulated':>9}  reduced-load: mean     rms   worst  most-congested-link: worst"
    )
    for _, (label, network) in zip(range(most_cases), cases(), strict=False):
        simulated, model = nd.simulate(network, calls), nd.evaluate(network)
        error = (model.blocking - simulated.blocking).abs()
        published = "-"
        if label.startswith("mesh") and network.routing.policy != "sequential":
            try:
                result = nd.evaluate(network, method="most-congested-link")
                published = f"{(result.blocking - simulated.blocking).abs().max():.3f}"
            except nd.ConvergenceError:
                published = "no answer"
        print(
            f"{label:<32}{simulated.mean_blocking:9.4f}{model.mean_blocking:20.4f}"
            f"{(error**2).mean() ** 0.5:8.3f}{error.max():8.3f}{published:>28}"
            + "  two solutions"
            * model.bistable,
            flush=True,
        )


if __name__ == "__main__":
    main()
