"""What the second release did to its database, and how it went on from there."""

import shlex

from tests.released import post

_COMMANDS = """
import 2023.toml losses-to-2022.csv
import 2023.toml revision.csv
import 2023.toml payments.csv --add-payments
import 2023.toml in-cents.csv
reverse T4 --reason "The amounts were in cents"
import 2023.toml exposures.csv --exposures
run 2023.toml --no-reports
issue 1
import 2023.toml losses-2023.csv
settle 2023.toml --losses given-2023.csv
import 2024.toml exposures-2024.csv --exposures
run 2024.toml --no-reports
issue 2
import 2024.toml exposures-corrected.csv --exposures
run 2024.toml --no-reports
issue 3 --correct "The exposure of Damson was overstated"
import 2024.toml losses-2024.csv
settle 2024.toml
reverse T15 --reason "A claim was left out"
settle 2024.toml --losses given-2024.csv
close 2023 --reason "All claims are paid"
settle 2024.toml --losses late-2023.csv --late-losses pay --reason "Reported late"
settle 2024.toml --losses later-2023.csv --late-losses decline --reason "Time-barred"
import 2025.toml exposures-2025.csv --exposures
run 2025.toml --no-reports
issue 4
leave Cedar --write-off --reason "Not worth a bill"
reverse T23 --reason "The buyer asks for it"
leave Cedar --reallocate --reason "The buyer withdrew"
reverse T25 --reason "The buyer asks again"
leave Cedar --final-bill --reason "Sold on 31 December"
import 2025.toml losses-2025.csv
settle 2025.toml
run table.toml --no-reports
issue 5
reverse T30 --reason "Issued by mistake"
run table.toml --no-reports --seed 2
"""

UNDELIVERED = {"4": "beech@example.com", "T29": "elm@example.com"}

VIEWS = [
    "runs",
    *(f"runs {run}" for run in range(1, 7)),
    "audit",
    "audit --event E007",
    "audit --event W001",
    "account --json --programme 'Synthetic group'",
    "account --json --programme 'Synthetic table'",
    "account --programme 'Synthetic group' --out OUT",
    *(f"journal {run} --out OUT" for run in range(1, 6)),
    *(f"journal T{n} --out OUT" for n in (9, 15, 16, 17, 18, 19, 23, 24, 25, 26, 27, 29, 31)),
    *(f"distribute {each} --out OUT" for each in (1, 3, "T9", "T19", "T27", "T29", "T31")),
    "compare 3 4 --out OUT",
    "settle 2025.toml --out OUT",  # nothing has changed, so this is the stored report
]
"""Commands that only read the record. OUT stands for a folder of the command's own."""

REPRODUCTIONS = {run: f"reproduce {run} --out OUT" for run in (3, 4, 6)}

ONWARD = [
    "import 2025.toml next.csv",
    "settle other-terms.toml --losses given-2025.csv --out OUT",
    "journal T33 --out OUT",
    "close 2024 --programme 'Synthetic group'",
    "journal T34 --out OUT",
    "account --programme 'Synthetic group' --json",
    "reverse T34 --reason 'Too soon'",
    "reverse T33 --reason 'To be checked'",
    "reverse T32 --reason 'To be checked'",
    "reverse T29 --reason 'To be checked'",
    "journal T38 --out OUT",
    "settle 2025.toml --losses given-2025.csv --out OUT",
    "import 2026.toml exposures-2026.csv --exposures",
    "account --programme='Synthetic group' --json",
]
"""After the dump. other-terms.toml has no cover, so that only the issued terms can give these."""


def bill_three_years(command):
    """Bill and settle 2023 to 2025, of which 2023 is closed, and send most of the last letters."""
    for line in _COMMANDS.strip().splitlines():
        command(*shlex.split(line))
    for papers, address in UNDELIVERED.items():
        with post.office("2025.toml", refused={address}):
            command("distribute", papers, "--send", "--model", "mail.toml", status=1)
