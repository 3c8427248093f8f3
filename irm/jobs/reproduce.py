"""Two checks of a recorded run: that its record is intact, and how a recomputation compares."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from irm.jobs.recorded import RecordedRun
from irm.store import letters, runs
from irm.store.database import Store
from irm.version import __version__

_NOT_FIGURES = {"version", "warnings", "notices"}
_AMOUNT = re.compile(r"-?\d+\.\d+")
_SMALLEST = 10.0
_CHARGES = {"standalone_premium", "xray_charge", "capital_charge"}
_BILLED_ON = {"bill", "mean", *_CHARGES}
_STANDARD_ERRORS = 3


def flaws(store: Store, run: RecordedRun) -> Iterator[str]:
    """Say where a run's record is not intact. A stored file that is damaged raises `InputError`."""
    stored = run.stored
    bills = run.revision.standing if run.revision else {}
    with store.reading() as session:
        if runs.is_altered(session, stored):
            yield "its settings, results or list of inputs have been altered"
        for paper in bills.values():
            letters.fetch(session, paper.number)
    if bills and {unit: paper.bill for unit, paper in bills.items()} != stored.bills:
        yield "its results differ from the issued bills"


@dataclass(frozen=True)
class Gap:
    """A figure that differs between the record and a recomputation."""

    path: tuple[str, ...]
    recorded: Any
    recomputed: Any
    size: float
    """Relative; infinite for anything but two numbers."""
    is_noise: bool = False
    """Whether another version's random numbers explain it."""

    def __str__(self) -> str:
        key = ".".join(self.path)
        return f"{key}: recorded {_short(self.recorded)}, now {_short(self.recomputed)}"


def _short(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)[:60]


@dataclass(frozen=True, kw_only=True)
class Agreement:
    """How a recomputation differs from the record. Each list has the largest gap first."""

    billed_on: Sequence[Gap]
    """In the bills, the charges and the expected losses."""
    others: Sequence[Gap]
    """Some are estimates of errors or small differences, which another processor moves by more."""
    libraries: Sequence[str]
    """Those that differ from the run's, as 'numpy 2.1.0, now 2.3.1'."""

    def beyond(self, tolerance: float) -> list[Gap]:
        """The gaps in what is billed that exceed a relative tolerance, and are not mere noise."""
        return [
            gap
            for gap in self.billed_on
            if gap.size > tolerance and not (tolerance and gap.is_noise)
        ]


def agreement(run: RecordedRun) -> Agreement:
    """Recompute a run from its stored inputs, and compare every figure with the record."""
    old = run.stored.results.model_dump(mode="json", exclude=_NOT_FIGURES, exclude_unset=True)
    new = run.recomputed.published().model_dump(mode="json")
    gaps = sorted(_gaps(old, new, ()), key=lambda gap: -gap.size)
    if run.stored.summary.version != __version__:
        gaps = [replace(gap, is_noise=_is_noise(gap, old, new)) for gap in gaps]
    here = runs.libraries()
    return Agreement(
        billed_on=[gap for gap in gaps if _is_billed_on(gap)],
        others=[gap for gap in gaps if not _is_billed_on(gap)],
        libraries=[
            f"{name} {version}, now {here.get(name)}"
            for name, version in run.stored.libraries.items()
            if here.get(name) != version
        ],
    )


def _is_noise(gap: Gap, *results: dict[str, Any]) -> bool:
    """Within a few standard errors of the two runs.

    A bill may rest on any of the charges. A mean has no stated error, and theirs stand for it.
    """
    if not _is_billed_on(gap) or math.isinf(gap.size):
        return False
    _, unit, figure = gap.path
    keys = _CHARGES & {figure} or _CHARGES
    stated = [each["units"][unit].get("standard_error") or {} for each in results]
    error = math.hypot(*(max((own.get(key, 0.0) for key in keys), default=0.0) for own in stated))
    return abs(float(gap.recorded) - float(gap.recomputed)) <= _STANDARD_ERRORS * error


def _is_billed_on(gap: Gap) -> bool:
    """Whether it is a unit that is missing, or a unit's bill, charge or expected loss."""
    if gap.path[0] != "units":
        return False
    return len(gap.path) == 2 or (len(gap.path) == 3 and gap.path[2] in _BILLED_ON)


def _gaps(old: Any, new: Any, path: tuple[str, ...]) -> Iterator[Gap]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old:
            yield from _gaps(old[name], new.get(name), (*path, name))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new), 1):
            yield from _gaps(*pair, (*path, str(number)))
    elif old != new:
        yield Gap(path, old, new, _size(old, new))


def _size(old: Any, new: Any) -> float:
    """Against the larger of the two; or against a floor, so that one odd cent is small."""
    if isinstance(old, str) and isinstance(new, str):
        if not (_AMOUNT.fullmatch(old) and _AMOUNT.fullmatch(new)):
            return math.inf
        return _size(float(old), float(new))
    if isinstance(old, int | float) and isinstance(new, int | float):
        return abs(old - new) / max(abs(old), abs(new), _SMALLEST)
    return math.inf
