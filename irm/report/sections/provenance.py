"""The settings and the inputs that a run rests on."""

from irm.report.document import Column, Section, Table, Text
from irm.report.sections.common import RunRecord
from irm.results.run import RunResults

_HASH_DIGITS = 16


def provenance(results: RunResults, record: RunRecord) -> Section:
    """It names the version of irm that made the run, which may not be this one."""
    text = (
        f"Run {record.number}, made at {record.created_at} by irm {results.version}. "
        f"The command 'irm reproduce {record.number}' verifies its figures from the stored inputs."
    )
    stated = results.settings.stated
    settings = (Column("Key", stated), Column("Value", stated.values()))
    inputs = (
        Column("File", record.hashes),
        Column("SHA-256", (digest[:_HASH_DIGITS] for digest in record.hashes.values())),
    )
    if not record.number:
        text = f"A draft by irm {results.version}, which is not recorded. irm run records one."
    return Section(
        "Assumptions",
        Text(text),
        detail=[
            Table("Settings", settings, "Keys that are not listed have their defaults."),
            Table("Inputs", inputs),
        ],
    )
