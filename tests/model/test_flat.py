"""Values as people type them, and as irm types them back."""

import tomllib
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from irm.model import Model
from irm.model.flat import annotations_at, as_typed, convert
from irm.model.messages import models_in
from tests.helpers import ROOT
from tests.released import models


def at(key):
    return annotations_at(Model, key.split("."))


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("dependence.correlation", ".5", 0.5),
        ("dependence.correlation", "−.25", -0.25),
        ("dependence.correlation", "7 %", 0.07),
        ("pricing.retention", "Mean", "mean"),
        ("pricing.retention", "1,500", 1500),
        ("billing.method", "X-Ray", "xray"),
        ("billing.surplus", "Refund", "refund"),
        ("cells.frequency.family", "Negative binomial", "negative_binomial"),
        ("billing.total", "1,000,000", 1_000_000),
        ("billing.overhead", "1 000 000", 1_000_000),
        ("billing.overhead", "1\u202f000\xa0", 1000),
        ("billing.opening_balance", "-1,234.50", -1234.5),
        ("simulation.years", "50,000", 50_000),
        ("currencies.rates.SEK", ".1", 0.1),
        ("units.deductibles.Motor", "5,000", 5000),
        ("losses.years", "2019-2024", [2019, 2024]),
        ("losses.years", "2019 to 2024", [2019, 2024]),
        ("losses.years", "2019 – 2024", [2019, 2024]),
        ("losses.period", "2019-01-01 to 2024-06-30", [date(2019, 1, 1), date(2024, 6, 30)]),
        ("losses.period", "2019-01-01 - 2024-06-30", [date(2019, 1, 1), date(2024, 6, 30)]),
        ("mitigations.phase_in", "0.25; 75%", [0.25, 0.75]),
        ("mitigations.phase_in", 0.5, [0.5]),
        ("billing.second_approval", "Yes", True),
        ("losses.columns.paid", "[]", []),
        # As a workbook has always read them.
        ("losses.years", "[2019, 2024]", [2019, 2024]),
        ("mitigations.phase_in", "[0.25, 0.75]", [0.25, 0.75]),
        ("billing.overhead", "1.500", 1.5),
        ("name", "1,000", "1,000"),
        ("mappings.units.Old", "1 000", "1 000"),
        ("mappings.units.Old", '"New"', "New"),
        ("units_file", "Units.csv", "Units.csv"),
        ("mitigations.unit", "North, East; Mean", ["North, East", "Mean"]),
    ],
)
def test_what_people_type(key, typed, meant):
    assert repr(convert(typed, at(key))) == repr(meant)


@pytest.mark.parametrize(
    ("key", "typed"),
    [
        ("mitigations.frequency_factor", "1,5"),
        ("mitigations.frequency_factor", "1,500"),
        ("mitigations.phase_in", "0,25; 0,75"),
        ("mitigations.phase_in", "0,5"),
        ("currencies.rates.USD", "1,085"),
        ("billing.overhead", "1,5"),
        ("billing.overhead", "0,500"),
        ("billing.overhead", "1 000,500"),
        ("billing.overhead", "1.000,50"),
        ("billing.overhead", "10,00,00"),
        ("billing.total", "110%"),
        ("pricing.retention", "90%"),
        ("losses.years", "2019-2021-2024"),
    ],
)
def test_what_is_in_doubt_is_left_to_be_refused(key, typed):
    assert convert(typed, at(key)) == typed


@pytest.mark.parametrize(
    ("key", "value", "typed"),
    [
        ("billing.overhead", 1e6, "1,000,000"),
        ("billing.overhead", None, ""),
        ("year", 2026, "2026"),
        ("losses.years", (2019, 2024), "2019-2024"),
        ("mitigations.unit", ("A", "B"), "A; B"),
        ("mitigations.unit", "A; B", '["A; B"]'),
        ("mitigations.phase_in", (0.25, 0.75), "0.25; 0.75"),
        ("billing.second_approval", False, "no"),
        ("pricing.retention", {"percentile": 0.9}, "{ percentile = 0.9 }"),
    ],
)
def test_how_a_value_is_typed(key, value, typed):
    assert as_typed(value, at(key)) == typed


def every_type(kind=Model):
    for field in kind.model_fields.values():
        yield field.rebuild_annotation()
        for inner in models_in(field.annotation):
            yield from every_type(inner)


@pytest.fixture(scope="module")
def adapters():
    distinct = {repr(annotation): annotation for annotation in every_type()}
    return [(annotation, TypeAdapter(annotation)) for annotation in distinct.values()]


NUMBERS = st.one_of(
    st.integers(1900, 2200),
    st.integers(-(2**63), 2**63),
    st.floats(0, 1),
    st.floats(-1e18, 1e18),
)
TEXT = st.one_of(st.text('aM1 ;,."[]%#-é'), st.sampled_from(["mean", "xray", "no", "2019", "[]"]))
TEXT = TEXT.map(str.strip)
SCALARS = st.one_of(NUMBERS, TEXT, st.dates(), st.booleans())
LISTS = [st.lists(items, max_size=3) for items in (NUMBERS, TEXT, st.dates())]
PAIRS = [st.tuples(items, items) for items in (st.integers(1900, 2200), NUMBERS, st.dates())]
TABLES = st.dictionaries(st.one_of(TEXT, st.just("percentile")), SCALARS, max_size=2)


@settings(max_examples=400)
@given(value=st.one_of(SCALARS, *LISTS, *PAIRS, TABLES))
def test_any_value_of_any_key_comes_back_from_being_typed(adapters, value):
    for annotation, adapter in adapters:
        try:
            valid = adapter.validate_python(value)
        except ValidationError:
            continue
        typed = as_typed(valid, [annotation])
        assert adapter.validate_python(convert(typed, [annotation])) == valid, (annotation, typed)


def retyped(value, path):
    """A model's data with each key that is not a table typed and read again."""
    annotations = annotations_at(Model, path)
    if not path or any(any(models_in(annotation)) for annotation in annotations):
        if isinstance(value, dict):
            return {key: retyped(inner, [*path, key]) for key, inner in value.items()}
        if isinstance(value, list):
            return [retyped(entry, path) for entry in value]
    return convert(as_typed(value, annotations), annotations)


def test_whole_models_come_back_from_being_typed(tmp_path):
    for path in [*models.write(tmp_path).values(), *ROOT.glob("irm/examples/[dm]*/model.toml")]:
        data = tomllib.loads(path.read_text("utf-8"))
        assert Model.model_validate(retyped(data, [])) == Model.model_validate(data), path.name
