import json
import os
import signal

import pytest

from irm import InputError, pipeline
from irm.aggregate.executor import executor_for
from irm.analysis import PriorYear
from irm.export import export
from irm.pricing.context import Context
from tests.helpers import cell

distributed = pytest.importorskip("distributed")

MODEL = {
    "cells": [
        cell(f"U{unit}", f"T{kind}", mean=3 + kind) for unit in range(6) for kind in range(6)
    ],
    "dependence": {"copula": "t", "correlation": 0.3},
    "shocks": [{"name": "Flood", "probability": 0.01, "losses": [{"unit": "U1", "amount": 1e5}]}],
    "mitigations": [{"name": "Locks", "unit": "U2", "frequency_factor": 0.8}],
    "ruin": {"paths": 2000},
}


@pytest.fixture
def cluster():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with distributed.LocalCluster(**options, silence_logs=50) as started:
        yield started


def test_a_cluster_that_loses_a_worker_gives_the_same_results(project, cluster):
    with distributed.Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

    def progress(stage, done, total):
        if stage.startswith("Simulating") and done == 3:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    with executor_for(cluster.scheduler_address, None) as executor:
        found = pipeline.analyse(project.prepare(**MODEL), PriorYear(), Context(executor, progress))
    assert not victims
    assert export(found) == export(project.analyse(**MODEL))


def test_the_scheduler_option(project, cluster, irm_):
    irm_("run", project.model(**MODEL), "--no-reports", "--scheduler", cluster.scheduler_address)
    assert json.loads((project.folder / "irm-output/results.json").read_text()) == project.run(
        **MODEL
    )


def test_a_worker_without_irm_gets_a_message(cluster):
    with distributed.Client(cluster) as client:
        client.run(exec, "import sys; sys.modules['irm'] = None")
    with (
        pytest.raises(InputError, match=r"a worker at .* does not have irm"),
        executor_for(cluster.scheduler_address, None),
    ):
        pass
