"""Synthetic models that between them set every key of the released model, to every choice."""

import json
from datetime import date
from itertools import cycle

from tests.released import tables

FREQUENCIES = {
    "poisson": {"mean": 3},
    "negative_binomial": {"mean": 2, "size": 4},
    "binomial": {"trials": 5, "probability": 0.3},
    "fixed": {"count": 2},
}
BODIES = {
    "lognormal": {"mu": 3, "sigma": 0.6},
    "gamma": {"shape": 2, "scale": 14},
    "exponential": {"mean": 27},
    "weibull": {"shape": 1.4, "scale": 31},
    "lomax": {"shape": 5, "scale": 110},
    "loglogistic": {"shape": 4, "scale": 23},
    "burr": {"shape1": 2, "shape2": 3, "scale": 35},
}
SEVERITIES = BODIES | {
    "pareto": {"alpha": 4, "minimum": 17},
    "gpd": {"xi": 0.2, "beta": 19, "threshold": 60},
    "gb2": {"a": 3, "b": 30, "p": 1.2, "q": 1.7},
    "g_and_h": {"a": 25, "b": 6, "g": 0.4, "h": 0.05},
    "logarithmic": {"p": 0.7},
    "empirical": {"values": [11, 29, 83], "weights": [5, 3, 1]},
    "pert": {"low": 4, "mode": 21, "high": 90},
    "constant": {"value": 33},
}
MEASURES = [
    {"measure": "tvar", "level": 0.9},
    {"measure": "xtvar", "level": 0.85},
    {"measure": "var", "level": 0.9},
    {"measure": "economic_capital", "level": 0.9},
    {"measure": "mean"},
    {"measure": "gluevar", "alpha": 0.8, "beta": 0.95, "h1": 0.4, "h2": 1.0},
    {"measure": "gluevar", "alpha": 0.8, "beta": 0.95, "w1": 0.3, "w2": 0.7},
    {"measure": "proportional_hazard", "exponent": 0.7},
    {"measure": "dual_power", "exponent": 3},
    {"measure": "wang_transform", "shift": 0.4},
    {"measure": "distortion", "points": [[0.1, 0.35]]},
]
_WITHOUT_PARAMETERS = [
    "equal",
    "exposure",
    "mean",
    "haircut",
    "standalone_tvar",
    "esscher",
    "covariance",
    "overbeck_1",
    "co_tvar",
    "co_xtvar",
    "euler_var",
    "co_measure",
    "wang",
    "tsanakas",
    "gluevar_unit",
    "gluevar_common_level",
    "gluevar_unit_levels",
    "merton_perold",
    "myers_read",
    "bodoff",
    "shapley",
]
PRINCIPLES = [
    *({"principle": name} for name in _WITHOUT_PARAMETERS),
    {"principle": "standard_deviation", "a": 0.7},
    {"principle": "quantile", "weights": "none"},
    {"principle": "quantile", "weights": "unit"},
    {"principle": "quadratic", "weights": "market"},
    {
        "principle": "quadratic",
        "weights": "portfolio",
        "volumes": {"North": 5, "South": 3, "West": 2},
    },
]
BUSINESS_LINES = [
    "corporate_finance",
    "trading_and_sales",
    "retail_banking",
    "commercial_banking",
    "payment_and_settlement",
    "agency_services",
    "asset_management",
    "retail_brokerage",
]
POLICY = {
    "name": "Property",
    "unit": ["North", "South"],
    "event_type": "Fire",
    "deductible": 3_000,
    "limit": 20_000,
    "annual_deductible": 700,
    "annual_limit": 45_000,
    "share": 0.8,
    "premium": 9_000,
    "default_probability": 0.02,
}
FEW_YEARS = {"years": 1_000}


def _family(name, parameters):
    return {"family": name, **parameters, "maximum": 900}


def _every_severity():
    stated = [_family(*each) for each in SEVERITIES.items()]
    from_files = [
        _family("empirical", {"file": "tables.xlsx", "sheet": "sizes", "column": "size"}),
        _family("empirical", {"file": "sizes.csv", "column": "size", "decimal": "."}),
        _family("empirical", {"file": "sizes-comma.csv", "column": "size", "decimal": ","}),
    ]
    join = {"tail": _family("gpd", SEVERITIES["gpd"]), "tail_probability": 0.1, "minimum": 2}
    spliced = [_family("spliced", {"body": _family(*body), **join}) for body in BODIES.items()]
    return stated + from_files + spliced


def _cell(unit, event_type="Fire", mean=3):
    return {
        "unit": unit,
        "event_type": event_type,
        "frequency": {"family": "poisson", "mean": mean},
        "severity": {"family": "empirical", "values": [10, 30, 80]},
    }


def _register(table):
    """Every table, read in the one way that `table` gives."""
    return {
        "name": "Synthetic register",
        "currency": "EUR",
        "year": 2023,
        "losses": table("losses")
        | {
            "database": False,
            "multiplier": 1.1,
            "threshold": 950,
            "thresholds": [{"amount": 1_400, "unit": "West", "years": [2017, 2018]}],
            "limit": 80_000,
            "years": [2017, 2022],
            "recoveries": "deduct",
            "negatives": "set_aside",
            "columns": {
                "date": "When",
                "unit": "Who",
                "event_type": "What",
                "amount": ["Direct", "Legal"],
                "event_id": "Ref",
                "cause": "Why",
                "consequence": "Harm",
                "currency": "Money",
                "recovery": "Back",
                "status": "State",
                "near_miss": "Close call",
                "threshold": "From",
                "limit": "Up to",
            },
        },
        "exposures": table("exposures")
        | {
            "database": False,
            "multiplier": 10,
            "bases": {"Fire": "area", "Theft": "staff"},
            "columns": {
                "unit": "Who",
                "year": "When",
                "amount": "Size",
                "event_type": "What",
                "base": "Kind",
            },
        },
        "mappings": {
            "units": {"Nord": "North"},
            "units_file": table("units"),
            "event_types": {"Blaze": "Fire"},
            "event_types_file": table("kinds"),
        },
        "currencies": {"rates": {"GBP": 1.17}, "table": table("rates")},
        "trend": {"rate": 0.03, "index": table("index"), "exposures": True},
        "development": {
            "triangle": table("paid"),
            "count_triangle": table("reported"),
            "as_of": 2022,
        },
        "fit": {
            "severity": "lognormal",
            "credibility": True,
            "min_losses": 15,
            "credibility_cap": 0.9,
            "maximum": 400_000,
            "rating": [
                {"column": "Alarm", "event_type": "Fire", "factors": {"monitored": 0.8, "none": 1}},
                {"column": "Guard", "event_type": "Theft", "base": "day"},
                {"column": "Audits", "event_type": "Theft", "numeric": True},
            ],
        },
        "dependence": {"copula": "gaussian", "matrix": table("matrix")},
        "mitigations": [{"name": "Alarms", "unit": "North", "rating": {"Alarm": "monitored"}}],
        "review": {"proposals": table("proposals")},
        "billing": {"previous": table("bills")},
        "simulation": FEW_YEARS,
    }


def _programme():
    """The terms of a whole programme, on stated cells."""
    large = {"family": "lognormal", "mu": 8, "sigma": 0.8}
    return {
        "name": "Synthetic programme",
        "currency": "EUR",
        "year": 2023,
        "units": [
            {
                "name": "North",
                "division": "Retail",
                "retention": {"percentile": 0.6},
                "event_retention": 4_000,
                "r2r": 2.5,
                "profit": 90_000,
                "exposure": 70,
                "email": "north@example.com",
                "cost_centre": "CC-11",
            },
            {"name": "South", "division": "Retail", "exposure": 40, "retention": "none"},
            {"name": "West", "exposure": 25, "retention": 1_900},
        ],
        "cells": [_cell(unit) | {"severity": large} for unit in ("North", "South")],
        "scenarios": [
            {
                "unit": "West",
                "event_type": "Fraud",
                "once_in": 3,
                "typical": 6_000,
                "severe": 25_000,
                "severe_one_in": 15,
                "maximum": 90_000,
            }
        ],
        "insurance": [POLICY],
        "dependence": {
            "copula": "t",
            "df": 6,
            "correlation": 0.1,
            "same_unit": 0.2,
            "same_event_type": 0.3,
        },
        "shocks": [
            {
                "name": "Flood",
                "probability": 0.04,
                "losses": [{"unit": "North", "event_type": "Water", "amount": 30_000}],
                "surges": [
                    {
                        "unit": "South",
                        "event_type": "Fire",
                        "frequency_factor": 1.6,
                        "severity_factor": 1.2,
                    }
                ],
            }
        ],
        "simulation": {"years": 1_000, "seed": 7, "precision": 0.4, "max_years": 2_000},
        "tolerances": [
            {"name": "Retail appetite", "division": "Retail", "amount": 9_000, "once_in": 20},
            {"unit": "West", "amount": 10_000, "probability": 0.06},
        ],
        "preference": {"utility": "exponential", "risk_tolerance": 900_000},
        "capital": {"hurdle_rate": 0.12},
        "basel": {
            "gross_income": [4e6, 5e6, 7e6],
            "business_lines": {line: [4e5, 5e5, 7e5] for line in BUSINESS_LINES},
            "business_indicator": 6e6,
            "annual_loss": 31_000,
            "euro": 1.0,
        },
        "pricing": {
            "r2r": 3.5,
            "xray_multiple": 1.7,
            "retention": {"multiple": 1.2},
            "event_retention": 5_000,
        },
        "mitigations": [
            {
                "name": "Controls",
                "unit": "West",
                "event_type": "Fraud",
                "frequency_factor": 0.7,
                "severity_factor": 0.9,
                "event_cap": 8_000,
                "annual_cap": 9_500,
                "retention": 1_500,
                "event_retention": 1_200,
                "success_probability": 0.9,
                "phase_in": [0.4],
                "upfront_cost": 800,
                "annual_cost": 150,
                "life": 4,
                "discount_rate": 0.06,
                "corporate_share": 0.3,
            },
            {"name": "Levee", "shock": "Flood", "frequency_factor": 0.3, "requires": "Controls"},
            {"name": "Cover", "insurance": [POLICY | {"deductible": 2_000}], "excludes": "Levee"},
        ],
        "review": {"budget": 5_000, "discount_rate": 0.07, "xray_threshold": "moved"},
        "billing": {
            "blend": {"standalone": 0.6, "xray": 0.3, "capital": 0.1},
            "add_expected_transfer": True,
            "overhead": 1_300,
            "overhead_basis": "exposure",
            "minimum": 450,
            "max_increase": 0.35,
            "max_decrease": 0.95,
            "previous": "bills.csv",
            "overrides": [{"unit": "West", "amount": 3_100, "reason": "Agreed"}],
            "adjustments": [{"unit": "South", "amount": -70, "reason": "Rebate"}],
            "instalments": 4,
            "decimals": 1,
            "programme": "Pool",
            "surplus": "refund",
            "deficit": "assess",
            "accounts": {
                "expense": "6410",
                "pool": "4720",
                "insurance": "4731",
                "overhead": "4745",
                "cost_centre": "CC-900",
            },
        },
        "mail": {
            "sender": "risk@example.com",
            "host": "127.0.0.1",
            "port": 2525,
            "security": "starttls",
            "ca_file": "ca.pem",
        },
        "report": {
            "firm": "Synthetic Holdings",
            "logo": "logo.png",
            "colour": "#225544",
            "templates": "look",
        },
    }


def _families():
    frequencies = cycle({"family": name, **keys} for name, keys in FREQUENCIES.items())
    cells = [
        {"unit": "North", "event_type": f"Kind {number}", "frequency": count, "severity": size}
        for number, (size, count) in enumerate(zip(_every_severity(), frequencies))
    ]
    losses = [{"unit": "North", "severity": size} for size in _every_severity()]
    shock = {"name": "Storm", "frequency": 0.2, "losses": losses}
    yield "every stated family", {"cells": cells, "simulation": FEW_YEARS}
    yield "every family in a shock", {"shocks": [shock], "simulation": FEW_YEARS}


def _fits():
    frequencies = cycle(["auto", *FREQUENCIES])
    for severity, frequency in zip(["auto", "spliced", *SEVERITIES], frequencies):
        choices = {"severity": severity, "frequency": frequency, "maximum": 900}
        choices["below_threshold"] = "extrapolate" if severity == "lognormal" else "ignore"
        if severity == "spliced":
            choices["tail_threshold"] = 55
        override = {"unit": "South", "event_type": "Fire", "credibility": False, **choices}
        keys = {
            "losses": {"file": "plain.csv", "threshold": 5 * (severity == "lognormal")},
            "fit": choices | {"overrides": [override]},
            "simulation": FEW_YEARS,
        }
        yield f"fit of {severity}", keys


def _part_years():
    return {
        "losses": {
            "file": "plain.csv",
            "period": [date(2017, 2, 1), date(2022, 9, 30)],
            "fiscal_year_start": 4,
            "recoveries": "ignore",
            "negatives": "refuse",
        },
        "units": [{"name": "South", "first_year": 2017, "last_year": 2024}],
        "development": {"factors": [1.2, 1.05], "count_factors": [1.1]},
        "fit": {"severity": "gamma"},
        "simulation": FEW_YEARS,
    }


def _dependence():
    cells = [_cell("North"), _cell("South")]
    for keys in (
        {"copula": "independent"},
        {"copula": "comonotonic"},
        {"copula": "gumbel", "theta": 1.4},
        {"copula": "rotated_clayton", "correlation": 0.3},
    ):
        model = {"cells": cells, "dependence": keys, "simulation": FEW_YEARS}
        yield f"{keys['copula']} copula", model


def _ruin():
    pool = {"cells": [_cell("North")], "pricing": {"retention": 0}, "simulation": FEW_YEARS}
    top_ups = [{"time": 0.4, "amount": 60, "rate_after": 170}]
    points = [[0.3, 40], [1, 190]]
    exact = {
        "method": "auto",
        "initial_capital": 130,
        "funding_rate": 150,
        "instalments": 2,
        "top_ups": top_ups,
        "horizon": 1.5,
        "survival": [0.9, 0.97],
        "target": 0.95,
        "discount_rate": 0.04,
        "plans": [
            {"name": "Level", "funding_rate": 160, "instalments": 4, "top_ups": top_ups},
            {"name": "Late", "initial_capital": 210, "points": points},
        ],
    }
    simulated = {
        "method": "simulation",
        "paths": 1_000,
        "points": points,
        "clayton": 0.8,
        "survival": [0.9],
        "excess_of_loss": {
            "deductible": 25,
            "limit": 45,
            "initial_capital": 70,
            "funding_rate": 65,
            "joint_survival": 0.9,
            "deductibles": [20, 35],
            "limits": [40],
        },
    }
    capital = {"measure": "ruin", "level": 0.9}
    yield "exact ruin", pool | {"ruin": exact, "capital": capital}
    yield "simulated ruin", pool | {"ruin": simulated}


def _ready_tables():
    """Choices that exclude one another, each in a model of its own."""
    units = [{"name": unit, "exposure": size} for unit, size in zip(tables.UNITS, (70, 40, 25))]
    ready = {"outcomes": tables.plain("outcomes"), "units": units}
    by_measure = [{"principle": "co_measure", **measure} for measure in MEASURES]
    rules = [{"name": f"Rule {n}", **rule} for n, rule in enumerate(PRINCIPLES + by_measure)]
    compared = {
        "outcomes": tables.text("outcomes"),
        "measures": MEASURES,
        "tolerances": [{"amount": 2_600, **measure} for measure in MEASURES],
        "allocations": rules,
        "capital": {"amount": 1_700},
    }
    yield "every measure and principle", ready | compared
    for number, rule in enumerate(PRINCIPLES):
        keys = {"capital": {"level": 0.8, **rule}}
        yield f"capital by {rule['principle']}, {number}", ready | keys
    for number, measure in enumerate(MEASURES):
        keys = {"capital": {"principle": "mean", **measure}}
        keys["xray"] = {"charge": "measure", "measure": measure}
        yield f"capital and X-Ray at {measure['measure']}, {number}", ready | keys

    tiers = [{"multiple": 1.2, "above": 2_100}, {"multiple": 2.7, "level": 0.9}]
    gamble = {"gain": 9_000, "loss": 7_000, "probability": 0.6}
    others = {
        "excess": {
            "outcomes": tables.sheet("outcomes"),
            "xray": {"charge": "excess", "shares": "excess", "target_r2r": 2.5},
            "mitigations": [{"name": "Cap", "annual_cap": 1_300}],
            "review": {"xray_threshold": "held"},
            "billing": {"method": "xray", "surplus": "carry", "deficit": "carry"},
            "mail": {"security": "tls"},
        },
        "tiers": {
            "xray": {"charge": "tiers", "tiers": tiers, "shares": "losses", "budget": 640},
            "billing": {"method": "capital", "overhead": 90, "overhead_basis": "equal"},
        },
        "power": {
            "xray": {"charge": "power", "power": 1.6},
            "preference": {"utility": "power", "wealth": 90_000, "risk_aversion": 2.5},
            "billing": {"method": "standalone", "overhead": 90, "overhead_basis": "expected_loss"},
        },
        "utility": {
            "xray": {"charge": "utility"},
            "preference": {"gambles": [gamble]},
            "mitigations": [{"name": "Cap", "annual_cap": 1_300}],
            "billing": {"overhead": 90, "overhead_basis": "risk_charge"},
        },
    }
    for charge, keys in others.items():
        yield f"X-Ray on {charge}", ready | keys
    for count in (1, 2, 3, 6, 12):
        yield f"{count} instalments", ready | {"billing": {"instalments": count}}


MODELS = {
    "register in CSV files": _register(tables.plain),
    "register in text files": _register(tables.text),
    "register in a workbook": _register(tables.sheet),
    "part years": _part_years(),
    "programme": _programme(),
    **dict(_families()),
    **dict(_fits()),
    **dict(_dependence()),
    **dict(_ruin()),
    **dict(_ready_tables()),
}


def toml(value):
    """Not irm's own writer, since `remake` must choose which irm is imported."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml(key)} = {toml(x)}" for key, x in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value)


def write(folder):
    """Write the tables and the model files, and return the path of each model by name."""
    tables.write(folder)
    paths = {}
    for name, keys in MODELS.items():
        paths[name] = folder / f"{name}.toml"
        lines = [f"{key} = {toml(value)}\n" for key, value in keys.items()]
        paths[name].write_text("".join(lines), "utf-8")
    return paths
