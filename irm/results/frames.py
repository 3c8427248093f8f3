"""The results that `irm.run` returns."""

from decimal import Decimal
from typing import Any

import pandas as pd

from irm.outcomes import Outcomes
from irm.results.run import ResultsFile


class Results:
    """The figures of results.json, its tables as DataFrames. Nested keys are joined by dots."""

    def __init__(self, file: ResultsFile, outcomes: Outcomes) -> None:
        self._file = file
        self._outcomes = outcomes

    def to_dict(self) -> dict[str, Any]:
        """Exactly what results.json holds."""
        return self._file.model_dump(mode="json")

    def _part(self, key: str) -> Any:
        return self._file.model_dump(mode="json", include={key})[key]

    @property
    def warnings(self) -> list[str]:
        return list(self._file.warnings)

    @property
    def total(self) -> dict[str, Any]:
        """The group's mean, std, var and tvar."""
        return dict(self._part("total"))

    @property
    def capital(self) -> dict[str, Any]:
        return dict(self._part("capital"))

    @property
    def units(self) -> pd.DataFrame:
        """The units' figures, one row each. `bill` holds Decimals."""
        units = self._part("units")
        names = pd.Index(list(units), name="unit")
        frame = pd.json_normalize(list(units.values())).set_axis(names)
        return frame.drop(columns=["lines", "instalments"]).assign(bill=frame["bill"].map(Decimal))

    @property
    def cells(self) -> pd.DataFrame:
        return pd.json_normalize(self._part("cells"))

    @property
    def allocations(self) -> pd.DataFrame:
        """Capital by unit (rows) and principle (columns)."""
        return pd.DataFrame(self._part("allocations")).rename_axis("unit")

    @property
    def mitigations(self) -> pd.DataFrame:
        """The group's view of the mitigations, one row each, best first."""
        frame = pd.DataFrame.from_dict(self._part("mitigations"), orient="index")
        return frame.drop(columns="units", errors="ignore").rename_axis("mitigation")

    @property
    def outcomes(self) -> pd.DataFrame:
        """Each unit's loss after insurance, one row an outcome, indexed by its probability."""
        index = pd.Index(self._outcomes.probabilities, name="probability")
        columns = {unit: self._outcomes.column(unit) for unit in self._outcomes.units}
        return pd.DataFrame(columns, index=index)
