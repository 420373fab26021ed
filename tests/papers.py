"""The papers' example networks at other settings."""

import netdesign as nd


def five_circuits(capacity, loads, first_weight=1):
    model = nd.load("example:five_circuits").with_capacity(capacity).with_load(loads).to_dict()
    model["demands"][0]["weight"] = first_weight
    return nd.Network.from_dict(model)
