"""Every command, flag, key and Python name of the second release is still offered."""

import pytest

import irm
from tests.released import surface
from tests.released.second import figures, interface
from tests.released.surface import HERE, SECOND


def withdrawn(name, offered):
    released = SECOND.recorded(name)
    gone = sorted(released.keys() - offered.keys())
    kept = released.keys() & offered.keys()
    return gone + [(key, x) for key in sorted(kept) for x in released[key] if x not in offered[key]]


def test_commands_and_flags():
    offered = surface.commands_offered()
    for command, takes in SECOND.recorded("commands").items():
        assert set(takes["flags"]) <= set(offered[command]["flags"]), command
        assert len(takes["arguments"]) <= len(offered[command]["arguments"]), command


def test_model_keys_and_their_choices():
    assert withdrawn("model-keys", surface.keys_offered(irm.Model.model_json_schema())) == []


def test_result_keys_and_their_choices():
    assert withdrawn("result-keys", surface.result_keys_offered(HERE.parents[1])) == []


def test_python_names_parameters_and_columns():
    assert withdrawn("python", interface.offered()) == []


@pytest.mark.usefixtures("group")
def test_quotes_give_the_figures_of_the_release():
    found = interface.quotes()
    for name, released in SECOND.recorded("quotes").items():
        assert {key: found[name][key] for key in released} == pytest.approx(released), name


def test_the_comparison_allows_additions_and_nothing_else():
    released = {"page": {"rows": ["Elm 1 2", "Elm 1 2"]}, "json": {"a": [1]}}
    wider = {"page": {"rows": ["7", "Elm 1 9 2", "Elm 1 2"]}, "json": {"a": [1], "b": 2}}
    assert list(figures.lost(released, wider)) == []
    for change in (
        {"page": {"rows": ["Elm 1 2"]}},
        {"page": {"rows": ["Elm 1 2", "Elm 2 1"]}},
        {"json": {"a": [2]}},
        {"json": {"a": []}},
        {"json": {}},
    ):
        assert len(list(figures.lost(released, released | change))) == 1
