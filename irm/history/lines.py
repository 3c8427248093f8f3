"""Lines of coverage: what each has of its own, and what it takes from the programme."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats
from irm.base.errors import Problems
from irm.base.text import label_key, listing
from irm.intake import lookups
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.data import Development, Trend
from irm.model.formula import Factor
from irm.model.lines import CoverageKeys
from irm.tables.reader import Reader

_OF_HISTORY = ("exposure", "trend", "development")
_OF_BILLS = ("total", "factors")


@dataclass(frozen=True, eq=False, kw_only=True)
class CoverageLine:
    """All the entries of [[coverages]] that have one name, with the programme's keys filled in."""

    name: str
    """Empty for the programme itself, which stands for the event types of no other line."""
    event_types: tuple[str, ...] = ()
    """As the model spells them. Empty for all those that no other line names."""
    exposure: str | None = None
    trend: Trend | None
    exposure_trend: Trend | None
    development: Development | None
    total: Any = None
    factors: tuple[Factor, ...] = ()
    own_keys: Mapping[str, str] = field(default_factory=dict)
    """Those that it states itself, each with its full name, such as 'coverages[2].trend'."""

    def key(self, name: str) -> str:
        """Where a key was stated, for a message: in this line, or else for the programme."""
        return self.own_keys.get(name, name)

    @property
    def has_own_history(self) -> bool:
        """Whether it states its own base, trend or development."""
        return any(key in self.own_keys for key in _OF_HISTORY)

    @property
    def has_own_bill(self) -> bool:
        """Whether it states its own total or formula."""
        return any(key in self.own_keys for key in _OF_BILLS)


@dataclass(frozen=True, eq=False)
class Lines:
    """A model's lines of coverage. An event type may be given in any of its spellings."""

    programme: CoverageLine
    named: Sequence[CoverageLine]
    event_types: Labels

    @classmethod
    def of_model(cls, model: Model, event_types: Labels) -> Self:
        """Gather the model's coverages by name. Raises `InputError` if they contradict."""
        programme = CoverageLine(
            name="",
            trend=model.trend,
            exposure_trend=model.trend if model.trend and model.trend.exposures else None,
            development=model.development,
            factors=model.billing.factors,
        )
        entries: dict[str, dict[int, CoverageKeys]] = {}
        for number, entry in enumerate(model.coverages):
            entries.setdefault(label_key(entry.name), {})[number] = entry
        problems = Problems()
        named = [_line(model, own, programme, problems) for own in entries.values()]
        lines = cls(programme, named, event_types)
        for key, text in lines._problems(model):
            problems.add(model.problem(key, text, model.place()))
        problems.raise_any()
        return lines

    @cached_property
    def named_types(self) -> dict[str, list[CoverageLine]]:
        """By the key of each event type that a coverage names, the lines that do."""
        found: dict[str, list[CoverageLine]] = {}
        for line in self.named:
            for key in dict.fromkeys(map(self.event_types.key, line.event_types)):
                found.setdefault(key, []).append(line)
        return found

    @cached_property
    def _of_other_types(self) -> list[CoverageLine]:
        return [line for line in self.named if not line.event_types]

    def _leading(self, lines: Iterable[CoverageLine]) -> CoverageLine:
        return next((line for line in lines if line.has_own_history), self.programme)

    def of(self, event_type: str) -> CoverageLine:
        """The line whose base, trend and development an event type has, or else the programme."""
        if not event_type:
            return self.programme
        return self._leading(self.covering(event_type))

    def covering(self, event_type: str) -> list[CoverageLine]:
        """The lines that name an event type or, if none does, those for all other types."""
        return self.named_types.get(self.event_types.key(event_type), self._of_other_types)

    def called(self, name: str) -> CoverageLine:
        """The line with this name, or the programme if there is none."""
        alike = (line for line in self.named if label_key(line.name) == label_key(name))
        return next(alike, self.programme)

    def bases(self, event_types: Collection[str]) -> dict[str, str]:
        """The base of each event type whose line has its own: these, and any that a line names."""
        labels = [*event_types, *(label for line in self.named for label in line.event_types)]
        found = {self.event_types.name(label): self.of(label).exposure for label in labels}
        return {event_type: base for event_type, base in found.items() if base}

    def trend_factors(
        self, reader: Reader, rows: pd.DataFrame, to: int, *, of_exposures: bool = False
    ) -> Floats:
        """What takes each row, by its event_type and year, to the money of the year `to`."""
        factors = np.ones(len(rows))
        for line in (self.programme, *self.named):
            if trend := line.exposure_trend if of_exposures else line.trend:
                types = [name for name in rows["event_type"].unique() if self.of(name) is line]
                own = rows["event_type"].isin(types).to_numpy()
                years = rows["year"][own]
                key = line.key("trend") if trend is line.trend else "trend"
                by_year = lookups.trend_factors(reader, trend, years.unique().tolist(), to, key)
                factors[own] = years.map(by_year)
        return factors

    # Lines with no development of their own share the programme's, and its triangles.

    @property
    def developed_apart(self) -> list[CoverageLine]:
        """The programme, and each line that has its own development."""
        return [self.programme, *(line for line in self.named if "development" in line.own_keys)]

    def _developing(self, line: CoverageLine) -> CoverageLine:
        return line if "development" in line.own_keys else self.programme

    def developing(self, event_type: str) -> CoverageLine:
        """The one of `developed_apart` that develops an event type."""
        return self._developing(self.of(event_type))

    @property
    def developing_other_types(self) -> CoverageLine:
        """The one that develops the event types that no coverage names."""
        return self._developing(self._leading(self._of_other_types))

    def are_developed_as(self, line: CoverageLine, rows: pd.DataFrame) -> Flags:
        """Mark the rows whose event_type one of `developed_apart` develops."""
        types = [name for name in rows["event_type"].unique() if self.developing(name) is line]
        return rows["event_type"].isin(types).to_numpy()

    def _problems(self, model: Model) -> Iterator[tuple[str, str]]:
        """Each is a key, and what is wrong with it."""
        for rivals in (*self.named_types.values(), self._of_other_types):
            stating = [line for line in rivals if line.has_own_history]
            if len(stating) > 1:
                text = (
                    f"coverages {listing(repr(line.name) for line in stating)} share an event "
                    "type, which can have only one exposure, trend and development. Give them one "
                    "name, with an entry for each deductible."
                )
                yield "coverages", text
        for line in self.named:
            if line.has_own_history and not model.losses:
                key = next(line.key(each) for each in _OF_HISTORY if each in line.own_keys)
                yield key, f"{key} applies to a loss register. Add [losses] or remove it."
            elif line.exposure and not model.exposures:
                key = line.key("exposure")
                yield key, f"{key} names a column of the exposures. Add [exposures]."
        for key in ("as_of", "payment_date"):
            values = {at: getattr(each, key) for at, each in model.developments_by_key.items()}
            stated = {at: value for at, value in values.items() if value}
            if len(set(stated.values())) > 1:
                text = f"development.{key} is of the whole register. Give every line the same."
                yield f"{list(stated)[-1]}.{key}", text


def _line(
    model: Model, entries: Mapping[int, CoverageKeys], programme: CoverageLine, problems: Problems
) -> CoverageLine:
    """One line from its entries, by their places in the model. Any of them may state a key."""
    first = next(iter(entries.values()))
    stated: dict[str, Any] = {}
    own_keys: dict[str, str] = {}
    for number, entry in entries.items():
        for key in (*_OF_HISTORY, *_OF_BILLS):
            value = getattr(entry, key)
            if value in (None, ()):
                continue
            if stated.setdefault(key, value) != value:
                problems.add(
                    model.problem(
                        ("coverages", number, key),
                        f"{first.name!r} has another {key} in {own_keys[key]}. "
                        "A line has one, for all its units: keep one of them.",
                    )
                )
            own_keys.setdefault(key, f"coverages[{number + 1}].{key}")
    general = [entry for entry in entries.values() if not (entry.unit or entry.division)]
    event_types = [name for entry in entries.values() for name in entry.event_type]
    is_catch_all = general and not any(entry.event_type for entry in general)
    trend = stated.get("trend")
    exposure_trend = programme.exposure_trend
    if trend and "exposures" in trend.model_fields_set:
        exposure_trend = trend if trend.exposures else None
    return CoverageLine(
        name=first.name,
        event_types=() if is_catch_all else tuple(dict.fromkeys(event_types)),
        exposure=stated.get("exposure"),
        trend=trend or programme.trend,
        exposure_trend=exposure_trend,
        development=stated.get("development", programme.development),
        total=stated.get("total"),
        factors=stated.get("factors", programme.factors),
        own_keys=own_keys,
    )
