"""The papers' example networks at other settings."""

import netdesign as nd


def five_circuits(capacity, loads, first_weight=1):
    model = nd.load("example:five_circuits").with_capacity(capacity).with_load(loads).to_dict()
    model["demands"][0]["weight"] = first_weight
    return nd.Network.from_dict(model)


def mesh(load, units=(0, 0, 0), applies_to="all"):
    network = nd.load("example:five_node_mesh").with_load(load)
    return network.with_reservation(
        dict(zip(network.class_names, units, strict=True)), applies_to=applies_to
    )


def by_class(result):
    return result.blocking.to_numpy().reshape(-1, 3).mean(axis=0)


def reserved_link(capacity, loads, bandwidths, reservation, holding):
    return nd.Network.from_dict(
        {
            "classes": [
                {"name": k, "bandwidth": bandwidths[k], "holding": holding[k]} for k in (0, 1)
            ],
            "links": [{"name": "l", "capacity": capacity}],
            "demands": [{"class": k, "load": loads[k], "routes": [["l"]]} for k in (0, 1)],
            "reservation": {"units": dict(enumerate(reservation))},
        }
    )


# Load, reserved units, where they apply, and each class's blocking over 20 million simulated calls.
SIMULATED_MESH = [
    (10, (0, 0, 0), "all", [0.0003, 0.0034, 0.0124]),
    (14, (0, 0, 0), "all", [0.0162, 0.131, 0.3149]),
    (17, (0, 0, 0), "all", [0.0373, 0.2391, 0.4847]),
    (34, (0, 0, 0), "all", [0.1844, 0.5971, 0.8257]),
    (14, (2, 4, 6), "alternates", [0.0017, 0.0258, 0.085]),
    (34, (2, 4, 6), "all", [0.0005, 0.5334, 0.9637]),
]

# The arguments of `reserved_link`, and blocking from the whole Markov chain.
RESERVED_LINKS = [
    ((5, [2, 1], [1, 2], [1, 0], [1, 1]), [0.33524268917696703] * 2),
    ((30, [10, 4], [1, 4], [3, 0], [1, 5]), [0.17379223810913352] * 2),
    ((20, [9, 9], [1, 1], [0, 2], [1, 1]), [0.03184357833470872, 0.25199671250059624]),
]


def policies_120():
    """Those of Wieselthier et al., section 9, for `example:voice_and_data`."""
    grid = nd.policy_grid({"X1": range(7), "X5": range(7), "Y3": range(9)})
    return grid.query("X1 <= Y3 and X5 <= Y3 and Y3 <= X1 + X5")
