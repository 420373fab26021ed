"""Slow, plain implementations that share no code with netdesign. They read model dictionaries."""

import itertools

import numpy as np


def layout(model):
    """Loads (D,), rates, weights, and units taken (D, L), for explicit single routes."""
    classes = {c["name"]: c for c in model.get("classes", [])}
    links = {link["name"]: (j, link) for j, link in enumerate(model["links"])}
    units = np.zeros((len(model["demands"]), len(links)), int)
    holding = []
    for d, demand in enumerate(model["demands"]):
        name = demand.get("class", next(iter(classes), None))
        own = classes.get(name, {})
        holding.append(own.get("holding", 1))
        for hop in demand["routes"][0]:
            j, link = links[hop]
            units[d, j] = link.get("bandwidth", {}).get(name, own.get("bandwidth", 1))
    load = np.array([demand["load"] for demand in model["demands"]], float)
    weight = np.array([demand.get("weight", 1) for demand in model["demands"]], float)
    return load, load / holding, weight, units


def mean_blocking(model, blocking):
    _, rate, weight, _ = layout(model)
    return blocking @ (weight * rate) / rate.sum()


def link_blocking(load, units, capacity):
    """Kaufman-Roberts for N links at once: load (N, K), units (K,), capacity (N,)."""
    top = int(capacity.max())
    weights = np.zeros((top + 1, len(capacity)))
    weights[0] = 1
    for n in range(1, top + 1):
        for k, b in enumerate(units):
            if b <= n:
                weights[n] += load[:, k] * b * weights[n - b] / n
    occupied = np.arange(top + 1)[:, None]
    weights *= occupied <= capacity
    blocked = [(weights * (occupied > capacity - b)).sum(0) for b in units]
    return np.column_stack(blocked) / weights.sum(0)[:, None]


def reduced_load(model, capacities=None):
    """Damped substitution, for capacities (N, L) or the model's own. Gives blocking (N, D)."""
    load, _, _, units = layout(model)
    if capacities is None:
        return reduced_load(model, np.array([[link["capacity"] for link in model["links"]]]))[0]
    blocked = np.zeros((len(capacities), *units.shape))
    active = np.arange(len(capacities))
    for _ in range(20_000):
        now = blocked[active]
        new = np.zeros_like(now)
        for j in range(units.shape[1]):
            if (users := np.flatnonzero(units[:, j])).size:
                thinned = load[users] * np.delete(1 - now[:, users], j, axis=2).prod(axis=2)
                new[:, users, j] = link_blocking(thinned, units[users, j], capacities[active, j])
        settled = (np.abs(new - now) <= 1e-13 * new + 1e-290).all(axis=(1, 2))
        vanishing = (new < 1e-3 * now).any(axis=(1, 2))
        blocked[active] = np.where((settled | vanishing)[:, None, None], new, 0.4 * now + 0.6 * new)
        active = active[~settled]
        if not active.size:
            with np.errstate(divide="ignore"):
                return -np.expm1(np.log1p(-np.minimum(blocked, 1)).sum(axis=2))
    raise AssertionError("the oracle did not converge")


def price_list(link, top):
    """The least cost of each capacity up to `top`, by trying every combination of modules."""
    installed = link.get("installed", 0)
    top = max(min(top, link.get("max_capacity", top)), installed)
    modules = link.get("modules") or [{"size": 1, "cost": link.get("cost", 1)}]
    prices = {}
    for counts in itertools.product(*(range((top - installed) // m["size"] + 1) for m in modules)):
        capacity = installed + sum(n * m["size"] for n, m in zip(counts, modules, strict=True))
        cost = sum(n * m["cost"] for n, m in zip(counts, modules, strict=True))
        cost += link.get("setup_cost", 0) * any(counts)
        if capacity <= top:
            prices[capacity] = min(cost, prices.get(capacity, np.inf))
    return prices


def all_designs(model, top, most_cost=np.inf, least=None):
    """Capacities (N, L) and costs (N,) of everything that can be bought."""
    lists = [price_list(link, top) for link in model["links"]]
    if least is not None:
        lists = [
            {c: p for c, p in own.items() if c >= low}
            for own, low in zip(lists, least, strict=True)
        ]
    grids = np.meshgrid(*(list(own) for own in lists), indexing="ij")
    costs = sum(np.meshgrid(*(list(own.values()) for own in lists), indexing="ij")).ravel()
    designs = np.column_stack([grid.ravel() for grid in grids])
    kept = costs <= most_cost * (1 + 1e-12)
    return designs[kept], costs[kept]


def random_model(rng, links=3, demands=4, bandwidths=(1,), load=3.0, priced=False):
    """A small model with explicit routes, in which every link is used."""
    names = [f"l{j}" for j in range(links)]
    routes = [
        list(rng.choice(names, rng.integers(1, links + 1), replace=False)) for _ in range(demands)
    ]
    routes[0] += [name for name in names if not any(name in route for route in routes)]
    model = {
        "classes": [
            {"name": f"c{k}", "bandwidth": int(b), "holding": float(rng.choice([1, 2.5]))}
            for k, b in enumerate(bandwidths)
        ],
        "links": [{"name": name, "cost": round(rng.uniform(0.5, 3), 2)} for name in names],
        "demands": [
            {
                "name": f"d{d}",
                "class": f"c{d % len(bandwidths)}",
                "load": round(rng.uniform(0.1, 1) * load / bandwidths[d % len(bandwidths)], 3),
                "routes": [[str(name) for name in route]],
                "weight": float(rng.choice([1, 1, 3])),
            }
            for d, route in enumerate(routes)
        ],
    }
    for link in model["links"] if priced else ():
        if rng.random() < 0.5:
            unit = link.pop("cost")
            link["modules"] = [{"size": 3, "cost": 3 * unit}, {"size": 7, "cost": 5.5 * unit}]
        if rng.random() < 0.4:
            link["installed"] = int(rng.integers(1, 12))
        if rng.random() < 0.4:
            link["setup_cost"] = float(rng.integers(1, 9))
        if rng.random() < 0.3:
            link["max_capacity"] = int(rng.integers(12, 30))
    return model


def acceptance_list(limit):
    return [*limit.get("accept", [1] * limit.get("calls", 0)), 0]


def product_form(model):
    """Blocking (D,) and mean calls (D,), by listing every state, in extended range."""
    load, _, _, units = layout(model)
    capacity = np.array([link["capacity"] for link in model["links"]])
    names = [demand["name"] for demand in model["demands"]]
    states = np.zeros((1, 0), int)
    for d, row in enumerate(units):
        counts = np.arange((capacity[row > 0] // row[row > 0]).min() + 1)
        states = np.column_stack([np.repeat(states, len(counts), 0), np.tile(counts, len(states))])
        states = states[(states @ units[: d + 1] <= capacity).all(axis=1)]
    factorial = np.cumprod(np.arange(states.max() + 1).clip(1).astype(np.longdouble))
    weight = (load.astype(np.longdouble) ** states / factorial[states]).prod(axis=1)
    admitted = 1.0 * ((states @ units)[:, None] + units <= capacity).all(axis=2)
    for limit in model.get("limits", []):
        members = np.isin(names, limit["demands"])
        accept = np.array(acceptance_list(limit) + [0] * int(states.sum(axis=1).max()), float)
        count = states @ members
        weight = weight * np.append(1, np.cumprod(accept))[count]
        admitted[:, members] *= accept[count][:, None]
    weight = weight / weight.sum()
    return (weight @ (1 - admitted)).astype(float), (weight @ states).astype(float)


def with_random_limits(model, rng, count, top=6):
    names = [demand["name"] for demand in model["demands"]]
    limits = []
    for k in range(count):
        group = [str(n) for n in rng.choice(names, rng.integers(1, len(names) + 1), replace=False)]
        size = int(rng.integers(0, top + 1))
        rule = (
            {"calls": size}
            if rng.random() < 0.5
            else {"accept": rng.choice([1, 1, 0.7, 0.2, 0], size).tolist()}
        )
        limits.append({"name": f"k{k}", "demands": group, **rule})
    return {**model, "limits": limits}


def erlang_b(load, capacity):
    blocking = 1.0
    for n in range(1, capacity + 1):
        blocking = load * blocking / (n + load * blocking)
    return blocking
