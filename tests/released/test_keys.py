"""Every key of the released model still runs, and every key of its results is still there."""

import tomllib
from functools import cache

import pytest

import irm
from tests import papers
from tests.released import dumps, models
from tests.released.surface import keys_set, recorded, result_types


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return models.write(tmp_path_factory.mktemp("models"))


@pytest.fixture(scope="module")
def results_of(paths):
    return cache(lambda name: irm.run(irm.load(paths[name])).to_dict())


def test_the_model_files_set_every_released_key_to_every_choice(paths):
    values = {}
    for path in paths.values():
        for key, value in keys_set(tomllib.loads(path.read_text("utf-8"))):
            values.setdefault(key, []).append(value)
    released = recorded("model-keys")
    assert sorted(released.keys() - values.keys()) == []
    unused = [
        (key, choice)
        for key, choices in released.items()
        for choice in choices
        if choice not in values[key]
    ]
    assert unused == []


@pytest.mark.parametrize("name", models.MODELS)
def test_the_model_runs(results_of, name):
    found = results_of(name)
    means = [unit["mean"] for unit in found["units"].values()]
    assert found["format"] == 1
    assert min(means) > 0
    assert sum(means) == pytest.approx(found["total"]["mean"])


@pytest.mark.usefixtures("group")
def test_every_released_result_key_is_there_with_its_type(results_of, irm_):
    dumps.restore("sqlite:///irm.db")
    irm_("run", "2024.toml", "--no-reports")  # only a later year has a bridge
    found = result_types(papers.results(), *map(results_of, models.MODELS))
    released = recorded("result-keys")
    assert sorted(released.keys() - found.keys()) == []
    # Any figure may be null where it does not exist, but it must exist in some model.
    changed = {
        path: found[path]
        for path, types in released.items()
        if found[path] - {"null"} != set(types) - {"null"}
    }
    assert changed == {}
