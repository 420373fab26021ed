"""Sections 9 and 10 of Wieselthier et al. (1995): 120 policies by blocking and by packet delay.

python studies/ordinal.py

The places of the ten data queues are assumed; see models/voice_and_data.yaml.
"""

import numpy as np

import netdesign as nd

TICKS_A_CALL = 2.5  # of the voice clock: 20 arrivals and 30 departures in a unit of time


def blocking(network: nd.Network, exact: nd.Ranking, arrivals: float, seeds: int) -> None:
    voice, values = network.with_data(queues=[]), np.sort(exact.table["mean_blocking"])
    print(f"Exact: best {values[0]:.3f}, 80th {values[79]:.3f} (printed: 0.358 and 0.365)")
    print(f"Spearman's coefficient against the exact order, over {seeds} seeds")
    for calls, streams in [
        (1e4, "common"),
        (1e4, "independent"),
        (1e4, "common-random-numbers"),
        (arrivals, "common"),
    ]:
        runs = (
            nd.rank(voice, exact.policies, TICKS_A_CALL * calls, seed=seed, streams=streams)
            for seed in range(seeds)
        )
        found = [nd.compare_rankings(run, exact).spearman for run in runs]
        print(f"  {calls:9,.0f} arrivals, {streams:<22} {min(found):.4f} to {max(found):.4f}")
    print(nd.select_policy(voice, exact.policies, 10 * arrivals), end="\n\n")


def delay(network: nd.Network, exact: nd.Ranking, events: float) -> None:
    stable = exact.policies[np.isfinite(exact.table["md1_delay"])]
    print(f"{len(stable)} policies leave room for the packets (printed: 87)")
    verified = network.with_data(receivers="verified")
    slow = network.to_dict() | {"classes": [{"name": "calls", "holding": 10}]}
    long = nd.rank(network, stable, events, objective="delay")
    rankings = {
        "M/D/1 estimate": nd.rank(network, stable, method="exact", objective="md1_delay"),
        "bottleneck residual capacity": nd.rank(
            network, stable, method="exact", objective="bottleneck_residual_capacity"
        ),
    }
    for name, model, length, processing in [
        ("a hundredth of the run", network, events / 100, "direct"),
        ("improved processing", network, events, "improved"),
        ("improved, at every event", network, events, "improved-every-event"),
        ("calls ten times as long", nd.Network.from_dict(slow), events, "direct"),
        ("receivers verified", verified, events, "direct"),
    ]:
        rankings[name] = nd.rank(
            model, stable, round(length), seed=1, objective="delay", processing=processing
        )
    print(f"{'Against a long direct run':<30}Spearman  deviation  of top 10  not saturated")
    for name, ranking in rankings.items():
        near = nd.compare_rankings(ranking, long)
        steady = np.isfinite(ranking.table[ranking.criterion]).sum()
        print(
            f"{name:<30}{near.spearman:8.3f}{near.mean_deviation:11.1f}{near.overlap:11}{steady:15}"
        )
    print("(printed: 4 are not saturated with receivers verified)", long.front(), sep="\n\n")


def main(arrivals: float = 1e6, seeds: int = 6) -> None:
    network = nd.load("example:voice_and_data")
    grid = nd.policy_grid({"X1": range(7), "X5": range(7), "Y3": range(9)})
    policies = grid.query("X1 <= Y3 and X5 <= Y3 and Y3 <= X1 + X5")
    exact = nd.rank(network, policies, method="exact")
    blocking(network, exact, arrivals, seeds)
    delay(network, exact, 5 * arrivals)


if __name__ == "__main__":
    main()
