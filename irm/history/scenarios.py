"""Experts' scenarios, each made one for every unit that it strikes."""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import product

from irm.base.contract_parts import Exposure
from irm.base.errors import InputError, Problems
from irm.base.text import listing
from irm.history.history import History
from irm.model import Model
from irm.model.fitting import Scenario

ExposureOf = Callable[[Collection[str]], Exposure | None]


def by_unit(
    model: Model, billed: Sequence[str], history: History | None, exposure_of: ExposureOf
) -> tuple[Scenario, ...]:
    """The model's scenarios, with one unit each. Raises `InputError` if a cell is stated twice."""
    problems = Problems()
    stated = [(("cells", n), (cell.unit, cell.event_type)) for n, cell in enumerate(model.cells)]
    scenarios = []
    for number, scenario in enumerate(model.scenarios):
        with problems.gather(
            model.place("scenarios", number), ("scenarios", number, "per_exposure")
        ):
            own = list(_for_each(scenario, scenario.unit or billed, model, exposure_of))
            scenarios += own
            stated += [(("scenarios", number), x.cell) for x in own if x.combine != "add"]
    seen = set()
    for path, (unit, event_type) in stated:
        if (unit, event_type) in seen:
            problems.add(
                model.problem(
                    path,
                    f"{unit} / {event_type} is stated twice. Give each its own "
                    "event_type, or let a scenario add.",
                )
            )
        seen.add((unit, event_type))
    problems.raise_any()
    return _alone_if_nothing_to_join(scenarios, model, history)


def _for_each(
    scenario: Scenario, units: Sequence[str], model: Model, exposure_of: ExposureOf
) -> Iterator[Scenario]:
    sizes = dict.fromkeys(units, 1.0)
    if scenario.per_exposure:
        exposure = exposure_of([scenario.event_type])
        if exposure is None or not any(map(exposure.amounts.get, units)):
            raise InputError(
                f"per_exposure needs an exposure of {listing(units)} for {scenario.event_type!r}. "
                "Name its base in its line's exposure, or in exposures.bases."
            )
        sizes = {unit: exposure.amounts.get(unit, 0.0) / scenario.per_exposure for unit in units}
        # A table has the exposure of a part year, by which a stated frequency is cut again later.
        for unit in model.units if model.exposures and model.year else ():
            if sizes.get(unit.name) and unit.exposure is None:
                sizes[unit.name] /= unit.share_of(model.fiscal_year(model.year or 0)) or 1
    for name, size in sizes.items():
        if size:
            own = {"unit": (name,), "once_in": scenario.once_in / size, "per_exposure": None}
            yield scenario.model_copy(update=own)


def _alone_if_nothing_to_join(
    scenarios: list[Scenario], model: Model, history: History | None
) -> tuple[Scenario, ...]:
    """A scenario with nothing to add to, or to blend with, is the cell itself."""
    taken = {(cell.unit, cell.event_type) for cell in model.cells}
    taken |= {each.cell for each in scenarios if each.combine == "replace"}
    if history:
        taken |= set(product(history.units, history.event_types))
    blends_first = sorted(range(len(scenarios)), key=lambda n: scenarios[n].combine != "blend")
    for number in blends_first:
        scenario = scenarios[number]
        if scenario.cell not in taken:
            taken.add(scenario.cell)
            alone = {"combine": "replace", "worth_years": None}
            scenarios[number] = scenario.model_copy(update=alone)
    return tuple(scenarios)
