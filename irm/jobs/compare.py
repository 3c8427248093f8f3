"""Two runs side by side, or a run beside a table of existing bills."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path

from pydantic import ValidationError

from irm.base.errors import InputError
from irm.base.files import Files, decode, read_file
from irm.base.money import Money
from irm.base.notices import Notice
from irm.base.text import listing, suggestion
from irm.billing.bills import ONE_OFF
from irm.export import export
from irm.intake.labels import Labels
from irm.intake.lookups import read_bills
from irm.intake.model_file import load_file
from irm.jobs.analyse import analysis_of, store_for
from irm.jobs.studies import StudyReport
from irm.model.data import TableFile
from irm.pricing.context import Context
from irm.report.document import Document
from irm.report.look import Look
from irm.report.sections import parallel
from irm.report.studies import comparison
from irm.results.bills import OfferedBill
from irm.results.run import ResultsFile
from irm.store import runs
from irm.store.database import Store
from irm.studies.parallel import YEARS, parallel_run
from irm.tables.reader import Reader
from irm.tables.sheets import is_workbook, workbook_sheets

_FROM_EARLIER_RELEASE = Notice(
    code="no_risk_based_bills",
    severity="alert",
    text="An earlier release wrote these results, and kept no risk-based bills beside the formula. "
    "The standalone premiums stand in for them. Compare with the model, to get its whole bills.",
)


def comparison_of(
    first: str, second: str, db: str | None, context: Context, years: int = YEARS
) -> StudyReport:
    """Compare two runs; or, if either is a table of existing bills, make a parallel run.

    `years` is the length of the path from the existing bills to the risk-based ones.
    """
    for table, other in ((first, second), (second, first)):
        if _is_table(Path(table)):
            return _parallel_run(Path(table), _results_of(other, db, context), years)
    results = [_results_of(source, db, context) for source in (first, second)]
    section = comparison(results[0], results[1], names=(first, second))
    return StudyReport(Document("Comparison", f"{first} and {second}", section), Look())


def _is_table(path: Path) -> bool:
    if not path.is_file() or path.suffix.lower() in (".toml", ".json"):
        return False
    content = read_file(path, str(path))
    if is_workbook(content):
        titles = (each.name.strip().lower() for each in workbook_sheets(path.name, content))
        return "settings" not in titles
    return path.suffix.lower() in (".csv", ".tsv", ".txt")


def _parallel_run(path: Path, results: ResultsFile, years: int) -> StudyReport:
    reader = Reader(Files(path.absolute().parent, {}))
    labels = Labels("unit", {}, results.units)
    existing: dict[str, float] = defaultdict(float)
    for label, _, bill in read_bills(reader, TableFile(file=(path.name,))):
        existing[labels.name(label)] += bill
    if strangers := sorted(existing.keys() - results.units.keys()):
        raise InputError(
            *(
                f"{path}: {name!r} is not a billed unit. {suggestion(name, list(results.units))}"
                for name in strangers
            )
        )
    notices = list(reader.notices)
    if missing := [unit for unit in results.units if unit not in existing]:
        text = f"{path} has no bill for {listing(missing)}, which counts as nothing."
        notices.append(Notice(code="no_existing_bill", text=text, subject=str(path)))
    money = Money.of(results.currency)
    bills = {unit: OfferedBill(bill=money.exact(bill)) for unit, bill in existing.items()}
    one_offs = {
        name: sum((line.amount for line in unit.lines if line.kind in ONE_OFF), Decimal(0))
        for name, unit in results.units.items()
    }
    if carrying := [unit for unit, amount in one_offs.items() if amount]:
        text = (
            f"The run has adjustments or true-ups for {listing(carrying)}. The bills in {path} are "
            "taken to include the same. If they do not, add them there."
        )
        notices.append(Notice(code="one_offs_left_out", severity="alert", text=text))
    found = parallel_run(bills, _risk_based_bills(results, one_offs, money), one_offs, money, years)
    if not (found.before_limits or found).units:
        raise InputError(f"{path}: its bills or the run's add up to nothing, so have no shares.")
    if any(u.formula_charge is not None and u.risk_based is None for u in results.units.values()):
        notices.append(_FROM_EARLIER_RELEASE)
    section = parallel.parallel_run(found, existing="Existing bill")
    return StudyReport(
        Document(results.name, f"Beside the bills in {path.name}", section), Look(), notices
    )


def _risk_based_bills(
    results: ResultsFile, one_offs: Mapping[str, Decimal], money: Money
) -> dict[str, OfferedBill]:
    """The run's own bills; or, if its model has a formula, those of its other methods."""
    bills = {}
    for name, unit in results.units.items():
        if unit.risk_based:
            bills[name] = OfferedBill.model_validate(unit.risk_based)  # a file's has no methods
        elif unit.formula_charge is None:
            bills[name] = OfferedBill.from_lines(unit.lines)
        else:
            bills[name] = OfferedBill(bill=money.exact(unit.standalone_premium) + one_offs[name])
    return bills


def _results_of(source: str, db: str | None, context: Context) -> ResultsFile:
    """From a model, a results.json or its folder, or the number of a recorded run."""
    path = Path(source)
    if not path.exists() and (source.isdecimal() or source == "latest"):
        with Store.here(db).reading() as session:
            return runs.fetch(session, source).results
    path = path / "results.json" if path.is_dir() else path
    if path.suffix.lower() == ".json":
        try:
            return ResultsFile.model_validate_json(decode(read_file(path, str(path)), source)[0])
        except ValidationError:
            raise InputError(
                f"{path}: this is not a results.json that this irm can read. Run its model again."
            ) from None
    model = load_file(path)
    return export(analysis_of(model, store_for(model, db), context)).published()
