"""Measure irm against its targets of precision, speed and memory. Run it on an idle machine.

The targets of speed are set against the last release, whose code is taken from git's history.
Name any of noise, wall, reading, scaling, intake, wide_intake, parts, held, page, reports, books,
fits, arena, wisconsin, members and peers, or none for all.
`arena`, `wisconsin` and `members` need the folder that IRM_SHARED names, by default ../shared.
`peers` uses the Python that IRM_PEERS_PYTHON names, by default this one.
"""

import importlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import irm
import long_history
import peers
import worlds
from irm import pipeline
from irm.allocate import comparison
from irm.allocate.principles import allocate
from irm.allocate.ranked import RankedOutcomes
from irm.allocate.rule import Parameters, Problem
from irm.analysis import Prepared
from irm.base.arrays import Floats
from irm.fit.cells import fit_history
from irm.fit.layers import tail
from irm.jobs.analyse import store_for
from irm.jobs.review.scenario import proposals_of
from irm.jobs.review.what_if import OpenModel
from irm.mitigate.appraisal import appraise
from irm.mitigate.baseline import Baseline
from irm.mitigate.selection import select
from irm.model.mitigation import Mitigation
from irm.outcomes import Outcomes
from irm.pricing.context import Context
from irm.pricing.quote import quote
from irm.ruin.funding import FundingPath
from irm.ruin.process import Process
from irm.ruin.solvers import Recursion
from irm.studies.backtest import backtest
from irm.studies.scores import gini
from measuring import (
    RELEASE,
    ROOT,
    Cost,
    beside_release,
    command,
    in_process,
    missed,
    release,
    report,
    timed,
    with_code_of,
)
from more_worlds import more_worlds
from page_answers import page_answers
from portfolios import EXACT, benchmark

SHARED = Path(os.environ.get("IRM_SHARED") or ROOT.parent / "shared")
SEEDS = 40
PLAIN_SEEDS = 20
EFFICIENCIES = {"X-Ray": 10_000, "co-XTVaR99": 3000}
NOISES = {"X-Ray": 0.2, "Standalone": 0.2, "co-XTVaR99": 0.5}


def prepared(keys: dict[str, Any]) -> Prepared:
    model = irm.Model.model_validate(keys)
    return pipeline.prepare(model, model.files())


def engine_seconds(
    keys: dict[str, Any], clock: Callable[[], float] = time.perf_counter, repeats: int = 3
) -> float:
    programme = prepared(keys).programme
    return timed(lambda: quote(programme).losses.tables, clock, repeats)


def relative_noise(samples: Floats) -> float:
    """In percent, as the root mean square over units. `samples` has shape (seeds, units)."""
    return 100 * float(np.sqrt(np.mean(samples.var(axis=0, ddof=1) / samples.mean(axis=0) ** 2)))


def plain_figures(seed: int, copula: bool) -> tuple[Floats, Floats]:
    """Each unit's X-Ray charge and co-XTVaR99."""
    units = peers.plain(seed, copula).reshape(8, 7, -1).sum(axis=1)
    total = units.sum(axis=0)
    xray = (units * 2 * np.maximum(1 - total.mean() / total, 0)).mean(axis=1)
    in_tail = units[:, total > np.quantile(total, 0.99)]
    return xray, in_tail.mean(axis=1) - units.mean(axis=1)


def over_seeds(name: str, source: Path) -> tuple[float, dict[str, Floats], dict[str, Floats]]:
    """The CPU seconds of a quote; and by figure its values and errors, shape (seeds, units)."""
    script = [sys.executable, str(ROOT / "scripts/seeds.py"), name, str(SEEDS)]
    runs = json.loads(subprocess.check_output(script, env=with_code_of(source)))
    values, errors = (
        {key: np.array([run[kind][key] for run in runs]) for key in NOISES}
        for kind in ("values", "errors")
    )
    return float(np.median([run["seconds"] for run in runs])), values, errors


def noise() -> None:
    for name, exact in EXACT.items():
        seconds, values, errors = over_seeds(name, ROOT)
        for key, found in values.items():
            report(f"{name}: noise of {key}, %", relative_noise(found), most=NOISES[key])
            if np.ptp(found, axis=0).any():
                ratios = np.sqrt((errors[key] ** 2).mean(axis=0)) / found.std(axis=0, ddof=1)
                report(f"{name}: stated over true error of {key}, least", ratios.min(), least=0.7)
                report(f"{name}: stated over true error of {key}, most", ratios.max(), most=3)
            for unit in (unit for unit in (1, 8) if f"{key} U{unit}" in exact):
                bias = 100 * (found[:, unit - 1].mean() / exact[f"{key} U{unit}"] - 1)
                report(f"{name}: bias of {key} U{unit}, %", bias, -0.2, 0.2)
        start = time.process_time()
        plain = np.array(
            [plain_figures(seed, name != "independent") for seed in range(PLAIN_SEEDS)]
        )
        plain_seconds = (time.process_time() - start) / PLAIN_SEEDS
        old_seconds, old_values, _ = over_seeds(name, release())
        report(f"{name}: CPU seconds of plain NumPy", plain_seconds)
        report(f"{name}: CPU seconds of the engine and the charges", seconds)
        report(f"{name}: the same at {RELEASE}", old_seconds)
        for place, (key, least) in enumerate(EFFICIENCIES.items()):
            plain_noise = relative_noise(plain[:, place])
            work = plain_noise**2 * plain_seconds
            report(f"{name}: noise of plain NumPy's {key}, %", plain_noise)
            efficiency = work / (relative_noise(values[key]) ** 2 * seconds)
            report(f"{name}: efficiency of {key} over plain NumPy", efficiency, least)
            old_efficiency = work / (relative_noise(old_values[key]) ** 2 * old_seconds)
            report(f"{name}: the same at {RELEASE}", old_efficiency)


def wall() -> None:
    report("irm --help, s", float(np.median([command("--help")[0] for _ in range(5)])), most=0.3)
    for name in EXACT:
        run = partial(command, "run", "model.toml", "--no-reports", keys=benchmark(name))
        plain = partial(peers.plain, 0, name != "independent")
        # In turn, so that a busy spell falls on all.
        rounds = [(*run(), run(source=release())[0], timed(plain, repeats=1)) for _ in range(5)]
        seconds, megabytes, old_seconds, plain_seconds = np.median(rounds, axis=0)
        report(f"{name}: whole run, s", seconds)
        report(f"{name}: whole run, MB", megabytes, most=500)
        report(f"{name}: its share of plain NumPy's time", seconds / plain_seconds, most=0.35)
        report(f"{name}: the same at {RELEASE}", old_seconds / plain_seconds)


def reading() -> None:
    """Commands that only read the books, on those of the release's demo once it is issued."""
    with tempfile.TemporaryDirectory() as folder:
        database = f"{folder}/model/irm.db"
        command("demo", "--out", folder, source=release())
        command("issue", "1", "--db", database, source=release())
        copies = {ROOT: shutil.copy(database, f"{folder}/now.db"), release(): database}
        command("runs", "--db", copies[ROOT])  # which brings it up to date

        def read(*arguments: str, source: Path) -> Cost:
            return command(*arguments, "--db", copies[source], source=source)

        for name in ("runs", "audit", "account"):
            beside_release(f"irm {name}", partial(read, name), 0.5, repeats=7)


def scaling() -> None:
    base = engine_seconds(benchmark("t copula"))
    for what, keys, most in (
        ("100 times the frequency", benchmark("t copula", frequency=100), 2),
        ("10 times the cells", benchmark("t copula", units=80), 12),
        ("10 times the years", benchmark("t copula", years=10**6), 12),
    ):
        report(f"{what}, times as long", engine_seconds(keys) / base, most=most)
    run = partial(command, "run", "model.toml", "--no-reports", keys=benchmark("t copula", 286))
    beside_release("2,002 cells", run, 0.4, 800)


def intake() -> None:
    code = (
        "import irm; from irm.history.inputs import read_inputs; m = irm.load('model.toml'); "
        "read_inputs(m, m.files())"
    )
    for size in (500_000, 1_000_000):
        rng = np.random.default_rng(0)
        rows = {
            "event id": [f"E{n}" for n in range(size)],
            "date": np.datetime64("2016-01-01") + rng.integers(3653, size=size),
            "unit": [f"Unit {n}" for n in rng.integers(40, size=size)],
            "event type": rng.choice(["IF", "EF", "EPWS", "CPBP", "DPA", "BDSF", "EDPM"], size),
            "amount": rng.lognormal(8, 1.5, size).round(2),
        }
        files = {
            "model.toml": 'losses.file = "l.csv"',
            "l.csv": pd.DataFrame(rows).to_csv(index=False),
        }
        seconds, megabytes = in_process(code, files)
        report(f"{size:,} rows read and prepared, s", seconds, most=size / 1e5)
        report(f"{size:,} rows read and prepared, MB", megabytes, most=1024)


def wide_intake() -> None:
    """A loss run whose other columns must all be surveyed, beside the release that read none."""
    size = 1_000_000
    rng = np.random.default_rng(0)
    days = np.datetime64("2016-01-01") + rng.integers(3653, size=size)
    incurred = rng.lognormal(8, 1.5, size).round(2)
    reserve = (incurred * rng.random(size) * (rng.random(size) < 0.2)).round(2)
    rows = {
        "event id": [f"E{n}" for n in range(size)],
        "date": days,
        "unit": [f"Unit {n}" for n in rng.integers(40, size=size)],
        "amount": incurred,
        "indemnity": (incurred - reserve).round(2),
        "reserve": reserve,
        "legal fees": rng.lognormal(5, 1, size).round(2),
        "closed on": days + rng.integers(600, size=size),
        "policy": rng.integers(100_000, 200_000, size),
    }
    files = {"model.toml": 'losses.file = "l.csv"', "l.csv": pd.DataFrame(rows).to_csv(index=False)}
    code = (
        "import irm; from irm import pipeline; m = irm.load('model.toml'); "
        "pipeline.read_inputs(m, m.files())"
    )
    beside_release("a million rows of nine columns", partial(in_process, code, files), 1, repeats=3)


def parts() -> None:
    demo = irm.load(ROOT / "irm/examples/demo/model.toml")
    history = pipeline.prepare(demo, demo.files()).inputs.history
    assert history is not None

    def fit_afresh() -> None:
        tail._weighed.cache_clear()
        fit_history(history, demo.fit)

    report("the demo's fits, s", timed(fit_afresh), most=2)

    columns = {
        f"U{n}": x for n, x in enumerate(np.random.default_rng(0).lognormal(0, 1, (50, 100_000)))
    }

    def compare() -> None:
        ranked = RankedOutcomes(Outcomes(columns, np.full(100_000, 1e-5)))
        for principle in comparison.DEFAULT_PRINCIPLES:
            allocate(principle, Problem(ranked, 1.0, Parameters()))

    report("default principles on 100,000 outcomes by 50 units, s", timed(compare), most=1)

    options = [
        {
            "name": f"M{n}",
            "unit": f"U{n % 8 + 1}",
            "event_type": f"E{n % 7 + 1}",
            "frequency_factor": 0.7,
            "annual_cost": 1e4 * n,
        }
        for n in range(12)
    ]
    keys = benchmark("t copula") | {"mitigations": options, "review": {"budget": 3e5}}
    ready = prepared(keys)
    model = ready.inputs.model
    baseline = Baseline(quote=quote(ready.programme), settings=model.review)
    mitigations = iter(model.mitigations)
    each = timed(lambda: appraise(baseline, next(mitigations)), repeats=12)
    report(
        "one more mitigation, share of the base engine time", each / engine_seconds(keys), most=0.1
    )
    report(
        "the best set of 12, s",
        timed(lambda: select(baseline, model.mitigations), repeats=1),
        most=30,
    )

    for severity in ({"family": "logarithmic", "p": 0.73}, {"family": "exponential", "mean": 2}):
        for rate, most in ((20, 2), (5000, 60)):
            cell = {"frequency": {"family": "poisson", "mean": rate}, "severity": severity}
            solver = Recursion(
                Process(prepared({"cells": [cell]}).programme.portfolio, {"All": 0}).compound()
            )
            start = time.perf_counter()
            solver.solve(FundingPath.of(2, [(0, 1.25 * rate)]), 0, (0.9, 0.95, 0.99, 0.995, 0.999))
            report(
                f"five ruin capitals, {rate} {severity['family']} losses a year, s",
                time.perf_counter() - start,
                most=most,
            )


def billed(baseline: Baseline, proposal: Mitigation) -> object:
    return baseline.with_controls([proposal]).whole_bills


def held() -> None:
    """What-ifs on the demo's held base, and the precision of its ruin capital."""
    demo = irm.load(ROOT / "irm/examples/demo/model.toml")
    context = Context()
    base = OpenModel(demo, store_for(demo, None), context)
    proposals = proposals_of(base.model)
    quotes = [timed(partial(billed, base.baseline, each), repeats=1) for each in proposals]
    report("a quote for one control on the demo, s", float(np.median(quotes)), most=0.3)

    programme = base.prepared.programme
    capitals = []
    for seed in range(12):
        found = quote(replace(programme, seed=seed))
        capitals.append([found.solvency.capital_for(0.995, found.income)])
    report("noise of the demo's ruin capital, %", relative_noise(np.array(capitals)), most=2)


def page() -> None:
    """The answers of `irm serve` on the demo, each from the request to its HTML."""
    with tempfile.TemporaryDirectory() as folder:
        command("demo", "--out", folder)
        for what, seconds in page_answers(Path(folder, "model")).items():
            report(f"irm serve answers for {what}, s", float(np.median(seconds)), most=0.5)


def reports() -> None:
    beside_release("the demo with its reports", partial(command, "demo"), 0.5, 500, repeats=3)
    with tempfile.TemporaryDirectory() as folder:
        command("demo", "--out", folder)
        explain = ("explain", f"{folder}/model/model.toml", "Retail Banking")
        report("a unit of the demo explained, after a run, s", command(*explain)[0], most=5)
        seconds, _ = command(*explain, "--without", "E2018-152")
        report("its bill without a claim, s", seconds, most=5)
        Path(folder, "model", "irm.db").unlink()
        report("the unit explained with no run to draw on, s", command(*explain)[0], most=5)


def books() -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = long_history.build(Path(folder))
        seconds, megabytes = command("settle", str(model))
        report("10 years, 1,000 units and 200,000 losses revalued, s", seconds, most=30)
        report("the same, MB", megabytes)
        report("their account, s", command("account", "--json", "--db", f"{folder}/irm.db")[0])
    with tempfile.TemporaryDirectory() as folder:
        for model in long_history.with_valuations(Path(folder)):
            database = shutil.copy(f"{folder}/irm.db", f"{folder}/{model.stem}.db")
            seconds, megabytes = command("settle", str(model), "--db", database)
            report(f"200,000 claims with ten valuations, {model.stem}, s", seconds, most=30)
            report("the same, MB", megabytes, most=1500)


def fits() -> None:
    """Against known truth, on 24 synthetic groups of each kind."""
    targets = {"small": (0.35, 0.14), "bank": (0.23, 0.07), "members": (0.253, 0.106)}
    for kind, (error, change) in targets.items():
        found = worlds.score(kind, range(24))
        report(f"{kind} groups: error of a bill", found["error"], most=error)
        report(f"{kind} groups: its yearly change", found["change"], most=change)
        report(f"{kind} groups: bias of the total", found["bias"], -0.07, 0.07)
        report(f"{kind} groups: coverage of the 90% interval", found["covered"], 0.85, 0.95)
    for name, shape in (("light", worlds.light_shape), ("other", worlds.other_shape)):
        for figure, value in worlds.score("small", range(24), shape).items():
            report(f"small groups with {name} tails: {figure}", value)


def arena() -> None:
    """The default fit beside three other ways to bill, on 24 groups in each world.

    A contender's regret is its error over the least of any contender's in that world.
    """
    if not (tools := SHARED / "tools").exists():
        print(f"arena: skipped, as {tools} is absent")
        return
    sys.path.append(str(tools))
    tool = importlib.import_module("arena")
    for name, kinds in (("arena", tool.WORLDS), ("further worlds", more_worlds(tool))):
        played = tool.play(kinds, range(24), list(tool.CONTENDERS))
        tool.show(played)
        error, wrong = tool.summary(played)
        for figure, regrets in (
            ("total", tool.regret(error, 0.05)),
            ("shares", tool.regret(wrong, 2)),
        ):
            report(f"{name}: mean regret on the {figure}", regrets["irm"].mean(), most=1.10)
            report(f"{name}: worst regret on the {figure}", regrets["irm"].max(), most=1.6)
        covered = (
            played[played["figure"] == "standalone_premium"].groupby("world")["covered"].mean()
        )
        report(f"{name}: coverage of the 90% interval", covered.mean(), 0.85, 0.95)
        report(f"{name}: its least in any world", covered.min(), least=0.7)


def wisconsin() -> None:
    if not (path := SHARED / "cases/wisconsin/model.toml").exists():
        print(f"wisconsin: skipped, as {path} is absent")
        return
    model = irm.load(path)
    held_out = backtest(pipeline.prepare(model, model.files()).inputs, 3, Context()).years
    inside = sum(each.inside for year in held_out for each in year.units.values())
    report("Wisconsin: of 18 unit-years, inside the band", inside, least=15)
    for name in held_out[0].pinball:
        report(
            f"Wisconsin: pinball loss, {name}", float(np.mean([y.pinball[name] for y in held_out]))
        )
    assert model.losses
    bills = []
    for year in (2010, 2011):
        losses = model.losses.model_copy(update={"years": (2006, year - 1)})
        ready = pipeline.prepare(
            model.model_copy(update={"year": year, "losses": losses}), model.files()
        )
        bills.append(quote(ready.programme).billed_charge)
    report("Wisconsin: least rise of a bill from 2010 to 2011", (bills[1] / bills[0]).min() - 1)
    report("Wisconsin: the greatest", (bills[1] / bills[0]).max() - 1)


def members() -> None:
    if not (path := SHARED / "cases/wisconsin/members.toml").exists():
        print(f"members: skipped, as {path} is absent")
        return
    run = partial(command, "run", str(path), "--db", "irm.db")
    beside_release("1,110 members without reports", partial(run, "--no-reports"), 0.4, 800)
    beside_release("1,110 members with statements", run, 0.4, 800)
    model = irm.load(path)
    (held,) = backtest(pipeline.prepare(model, model.files()).inputs, 1, Context()).years
    fund = pd.read_csv(SHARED / "data/wisconsin_exposures.csv", dtype={"PolicyNum": str}).query(
        "Year == 2010"
    )
    premiums = fund.set_index("PolicyNum")["Premium"][list(held.units)].to_numpy()
    ranks = dict(held.gini) | {
        "the fund's premiums": gini(
            premiums, np.array([each.actual for each in held.units.values()])
        )
    }
    for name, value in ranks.items():
        least = 0.735 if name == "model" else -np.inf
        report(f"Gini of the members' 2010 losses, ranked by {name}", value, least)


def others() -> None:
    subprocess.run(
        [os.environ.get("IRM_PEERS_PYTHON") or sys.executable, peers.__file__], check=True
    )


if __name__ == "__main__":
    known = {
        each.__name__: each
        for each in (
            noise,
            wall,
            reading,
            scaling,
            intake,
            wide_intake,
            parts,
            held,
            page,
            reports,
            books,
            fits,
            arena,
            wisconsin,
            members,
        )
    } | {"peers": others}
    if unknown := set(sys.argv[1:]) - known.keys():
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}.\n{__doc__}")
    for chosen in sys.argv[1:] or known:
        known[chosen]()
    sys.exit(bool(missed))
