"""A planner's four questions, asked of a real backbone.

python studies/backbone.py [NETWORK]
"""

import sys

import netdesign as nd


def main(name: str = "germany50", scale: float = 1.0, evaluations: int | None = None) -> None:
    network = nd.load(f"sndlib:{name}", scale=scale)

    print("What is the cheapest capacity that keeps every demand within 1%?\n")
    design = nd.design_capacity(network, max_blocking=0.01)
    print(design)

    print("\nWho is blocked once traffic has grown by 10%?\n")
    grown = design.network.with_scale(1.1)
    print(nd.evaluate(grown))

    print("\nWhere would a unit help most, for its cost?\n")
    slopes = nd.sensitivities(grown, wrt="capacity")
    value = slopes.derivatives / [link.cost for link in network.links]
    print(value.nsmallest(5).to_string())
    print("\nImplied costs of those links, in calls lost for each call carried:\n")
    print(slopes.implied_costs.loc[value.nsmallest(5).index])

    print("\nWhat does each further step in quality cost?\n")
    front = nd.pareto(network, evaluations=evaluations)
    for level in (0.05, 0.01, 0.001, 0.0001):
        point = front.best("cost", within={"mean_blocking": level})
        print(f"mean blocking {level:6.2%} costs {front.objectives['cost'][point]:,.0f}")
    front.save(f"{name}-front.png")


if __name__ == "__main__":
    main(*sys.argv[1:2])
