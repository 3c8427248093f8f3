"""Print, as JSON, the benchmark's figures for some seeds and the CPU seconds of the engine.

Give the portfolio's name and the number of seeds. It runs on the last release's code too.
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import replace

import irm
from irm import pipeline
from irm.allocate.charges import Charges
from irm.base.arrays import Floats
from irm.pricing.quote import quote
from portfolios import benchmark

FIGURES: dict[str, Callable[[Charges], Floats]] = {
    "X-Ray": lambda charges: charges.xray,
    "Standalone": lambda charges: charges.standalone,
    "co-XTVaR99": lambda charges: charges.capital,
}


def main(name: str, seeds: int) -> None:
    model = irm.Model.model_validate(benchmark(name))
    programme = pipeline.prepare(model, model.files()).programme
    runs = []
    for seed in range(seeds):
        start = time.process_time()
        run = quote(replace(programme, seed=seed))
        values = {key: figure(run.charges).tolist() for key, figure in FIGURES.items()}
        seconds = time.process_time() - start
        errors = {key: run.error(f, tail="TVaR" in key).tolist() for key, f in FIGURES.items()}
        runs.append({"seconds": seconds, "values": values, "errors": errors})
    print(json.dumps(runs))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
