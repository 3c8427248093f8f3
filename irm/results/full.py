"""Everything that any report, statement, e-mail or terminal table of a run prints."""

from collections.abc import Mapping, Sequence

from irm.results.bills import Billing
from irm.results.capital import FullCapital
from irm.results.charges import Division, FullPool, Method
from irm.results.cover import Coverage, Policy
from irm.results.data import FullData
from irm.results.detail import Detail
from irm.results.exhibits import Exhibits
from irm.results.fits import EventTypeFit, FullCell, SeverityFit
from irm.results.format import ResultsFile
from irm.results.mitigations import FullMitigation, FullSelection
from irm.results.risk import FullMeasure, FullTolerance, FullTotal, Preference
from irm.results.ruin import FullRuin
from irm.results.settings import Settings
from irm.results.units import FullUnit


class RunResults(ResultsFile, Detail):
    """results.json with the detail that the reports need, as it is stored with a run.

    Reports are written from this alone, perhaps years later. So it passes through JSON unchanged,
    holds None for a figure that is infinite or missing, and a new field needs a default. The order
    of a mapping's keys is the order in which they are printed.
    """

    data: FullData
    cells: Sequence[FullCell]
    total: FullTotal
    measures: Sequence[FullMeasure]
    tolerances: Sequence[FullTolerance]
    capital: FullCapital
    units: Mapping[str, FullUnit]
    pool: FullPool
    mitigations: Mapping[str, FullMitigation]
    selection: FullSelection | None
    ruin: FullRuin | None

    settings: Settings
    event_types: dict[str, EventTypeFit]
    severity_fits: list[SeverityFit]
    """Those with most money behind them first."""
    policies: list[Policy]
    coverages: tuple[Coverage, ...] = ()
    preference: Preference | None
    methods: dict[str, Method]
    """Every method of charging, billed or not, by its name in the model."""
    divisions: dict[str, Division]
    billing: Billing
    exhibits: Exhibits | None
    """Only for a table with few outcomes."""

    @property
    def billed_methods(self) -> dict[str, Method]:
        return {name: method for name, method in self.methods.items() if method.weight}

    def published(self) -> ResultsFile:
        """The part that results.json holds.

        It shares this one's records, which is cheap. A record is dumped as its field declares it,
        so a dump has none of the detail; to compare it with a file's, compare their dumps.
        """
        return ResultsFile(**{name: getattr(self, name) for name in ResultsFile.model_fields})
