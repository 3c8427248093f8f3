"""A deliberately plain simulator: every event is drawn, one year at a time.

It reads a model's keys as a dictionary and shares no code with irm. Cells are independent.
"""

import math
from collections import Counter, defaultdict

import numpy as np


def count(frequency, rng, factor=1.0):
    match frequency:
        case {"family": "poisson", "mean": mean}:
            return rng.poisson(mean * factor)
        case {"family": "negative_binomial", "mean": mean, "size": size}:
            return rng.negative_binomial(size, size / (size + mean * factor))
        case {"family": "binomial", "trials": trials, "probability": probability}:
            return rng.binomial(trials, probability)
    return frequency["count"]


def sizes(severity, number, rng):
    match severity:
        case {"family": "lognormal", "mu": mu, "sigma": sigma}:
            drawn = rng.lognormal(mu, sigma, number)
        case {"family": "gamma", "shape": shape, "scale": scale}:
            drawn = rng.gamma(shape, scale, number)
        case {"family": "lomax", "shape": shape, "scale": scale}:
            drawn = scale * rng.pareto(shape, number)
        case {"family": "empirical", "values": values}:
            drawn = rng.choice(values, number)
        case {"family": "logarithmic", "p": p}:
            drawn = rng.logseries(p, number)
        case {"family": "constant", "value": value}:
            drawn = np.full(number, value)
    return np.minimum(drawn, severity.get("maximum", math.inf)).tolist()


def covers(keys, unit, event_type):
    return all(
        keys.get(key, name) == name for key, name in (("unit", unit), ("event_type", event_type))
    )


def events_of_a_year(model, rng):
    """Each event is a list of (unit, event type, amount)."""
    events, surges = [], []
    for shock in model.get("shocks", ()):
        times = (
            rng.poisson(shock["frequency"])
            if "frequency" in shock
            else int(rng.random() < shock["probability"])
        )
        hits = [
            (x["unit"], x.get("event_type", "Shock"), x["amount"]) for x in shock.get("losses", ())
        ]
        events += [hits] * times
        surges += shock.get("surges", []) if times else []
    for cell in model["cells"]:
        felt = [surge for surge in surges if covers(surge, cell["unit"], cell["event_type"])]
        more, larger = (
            math.prod(s.get(k, 1) for s in felt) for k in ("frequency_factor", "severity_factor")
        )
        for amount in sizes(cell["severity"], count(cell["frequency"], rng, more), rng):
            events.append([(cell["unit"], cell["event_type"], amount * larger)])
    return events


def layer(amount, start, width):
    return min(max(amount - start, 0), width)


def claims_on(policy, event):
    covered = [(unit, amount) for unit, kind, amount in event if covers(policy, unit, kind)]
    whole, claims = sum(amount for _, amount in covered), Counter()
    for unit, amount in covered:
        claims[unit] += (
            amount
            / whole
            * layer(whole, policy.get("deductible", 0), policy.get("limit", math.inf))
        )
    return claims


def one_year(model, rng):
    """By unit: losses after insurance, and the sum of each event up to the event retention."""
    events, net, first = events_of_a_year(model, rng), defaultdict(float), defaultdict(float)
    policies = model.get("insurance", ())
    for event in events:
        for unit in {unit for unit, _, _ in event}:
            net[unit] += (own := sum(amount for whose, _, amount in event if whose == unit))
            own -= sum(
                p.get("share", 1) * claims_on(p, event)[unit] for p in policies if "limit" in p
            )
            first[unit] += min(own, model.get("pricing", {}).get("event_retention", math.inf))
    for policy in policies:
        claims = Counter()
        for event in events:
            claims.update(claims_on(policy, event))
        whole = sum(claims.values())
        paid = layer(
            whole, policy.get("annual_deductible", 0), policy.get("annual_limit", math.inf)
        )
        paid *= policy.get("share", 1) * (rng.random() >= policy.get("default_probability", 0))
        for unit, claim in claims.items():
            net[unit] -= paid * claim / whole if whole else 0
    return net, first


def simulate(model, units, years, seed=0):
    """The two figures of `one_year`, each with shape (units, years)."""
    rng = np.random.default_rng(seed)
    found = [one_year(model, rng) for _ in range(years)]
    return (np.array([[year[part][unit] for year in found] for unit in units]) for part in (0, 1))
