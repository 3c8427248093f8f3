"""Plant known faults one at a time, and name the test that catches each.

Each is a slip that gives a plausible but wrong figure. The work is done on a copy in a temporary
folder. The exit status is 1 if a fault passes its tests, or if the code to change is not found.
scripts/mutate.py plants many more, made by rule.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True, kw_only=True)
class Fault:
    """`right` must occur once in irm/, in whichever file. `tests` must fail with `wrong` there."""

    right: str
    wrong: str
    tests: str


FAULTS = {
    "coverage-omits-passed-on": Fault(
        right="each.beyond_deductible + each.within_deductible * passed_on",
        wrong="each.beyond_deductible",
        tests="tests/printed/test_results.py",
    ),
    "part-year-counts-whole": Fault(
        right='sizes * rows["year"].map(dict(self.history.observed))',
        wrong="sizes * 1.0",
        tests="tests/printed/test_results.py",
    ),
    "newcomer-moves-too-little": Fault(
        right="* change / shared_by)",
        wrong="* change / now)",
        tests="tests/printed/test_results.py",
    ),
    "credit-of-first-control": Fault(
        right="in_place.without(control)",
        wrong="in_place.without(in_place.controls[0])",
        tests="tests/printed/test_results.py",
    ),
    "kept-saving-is-bill-saving": Fault(
        right="kept_saving=kept_savings[place]",
        wrong="kept_saving=bill_savings[place]",
        tests="tests/printed/test_report.py",
    ),
    "shock-kept-is-pools": Fault(
        right="kept = [round(shock.kept[unit])",
        wrong="kept = [round(shock.pool[unit])",
        tests="tests/printed/test_statement.py",
    ),
    "on-last-year-reversed": Fault(
        right="(self.now - self.before) / abs(self.before)",
        wrong="(self.before - self.now) / abs(self.before)",
        tests="tests/printed/test_statement.py",
    ),
    "group-gain-reversed": Fault(
        right="before.cost_of_risk - reset.cost_of_risk",
        wrong="reset.cost_of_risk - before.cost_of_risk",
        tests="tests/printed/test_what_if.py",
    ),
    "bill-then-is-todays": Fault(
        right='"Your bill then", Shown(own.bill_after)',
        wrong='"Your bill then", Shown(own.bill_before)',
        tests="tests/printed/test_what_if.py",
    ),
    "date-of-report-preferred": Fault(
        right='"occur|event|loss|incident|accident|injur|schaden"',
        wrong='"report|paid|closed"',
        tests="tests/intake/test_guess.py",
    ),
    "paid-explains-its-reserve": Fault(
        right="within = {}  # as when",
        wrong="pass  # as when",
        tests="tests/intake/test_questions.py",
    ),
    "first-valuation-stands": Fault(
        right='groupby(np.asarray(claims)).transform("max")',
        wrong='groupby(np.asarray(claims)).transform("min")',
        tests="tests/intake/test_questions.py",
    ),
    "restated-amount-passes": Fault(
        right="ratios)[0, 1] < -0.8",
        wrong="ratios)[0, 1] ** 2 > 0.64",
        tests="tests/intake/test_questions.py",
    ),
    "page-ignores-its-tables": Fault(
        right="draft.content, draft.stamps()",
        wrong="draft.content",
        tests="tests/web/test_server.py",
    ),
    "page-records-what-it-did-not-show": Fault(
        right="if not page.was_shown(_facts(page, request)):",
        wrong="if False:",
        tests="tests/web/test_server.py",
    ),
    "page-acts-twice": Fault(
        right='once = fields.get("once") or secrets.token_hex()',
        wrong="once = secrets.token_hex()",
        tests="tests/web/test_server.py",
    ),
    "unit-view-can-act": Fault(
        right="(steps.UNIT_ACTIONS if view else steps.ACTIONS)",
        wrong="(steps.UNIT_ACTIONS | steps.ACTIONS)",
        tests="tests/web/test_server.py",
    ),
    "own-triangle-drops-tail": Fault(
        right='x["amount"].to_numpy()), settings.tail)',
        wrong='x["amount"].to_numpy()))',
        tests="tests/history/test_development.py",
    ),
}


def first_failure(folder: Path, tests: Iterable[str]) -> str | None:
    """Run tests in a copy of the project. Give the name of the first to fail, if any does."""
    finished = subprocess.run(
        [sys.executable, "-B", "-m", "pytest", "-x", "-q", "--tb=no", "-rfE", *tests],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if finished.returncode == 0:
        return None
    failure = re.search(r"^FAILED (.+?)( - .*)?$", finished.stdout, re.MULTILINE)
    if failure is None:
        sys.exit(f"{finished.stdout}{finished.stderr}\nThe tests could not run.")
    return failure[1]


def try_fault(folder: Path, fault: Fault) -> tuple[bool, str]:
    """Plant a fault, run its tests and undo it. Give whether it was caught, and the evidence."""
    sources = {path: path.read_text("utf-8") for path in folder.glob("irm/**/*.py")}
    count = sum(source.count(fault.right) for source in sources.values())
    if count != 1:
        return False, f"NOT PLANTED: {fault.right!r} occurs {count} times. Correct FAULTS."
    path = next(path for path, source in sources.items() if fault.right in source)
    path.write_text(sources[path].replace(fault.right, fault.wrong), "utf-8")
    failure = first_failure(folder, [fault.tests])
    path.write_text(sources[path], "utf-8")
    return failure is not None, failure or f"MISSED by {fault.tests}"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("faults", nargs="*", help=f"any of {', '.join(FAULTS)}; by default all")
    names = parser.parse_args().faults or list(FAULTS)
    if unknown := [name for name in names if name not in FAULTS]:
        parser.error(f"there is no fault {unknown[0]!r}. Choose from {', '.join(FAULTS)}.")

    caught = 0
    with tempfile.TemporaryDirectory(prefix="irm-faults-") as temporary:
        folder = Path(temporary)
        for part in ("irm", "reports", "scripts", "tests"):
            shutil.copytree(ROOT / part, folder / part)
        shutil.copy(ROOT / "pyproject.toml", folder)
        if failure := first_failure(folder, sorted({FAULTS[name].tests for name in names})):
            sys.exit(f"{failure} fails without any fault.")
        for name in names:
            is_caught, evidence = try_fault(folder, FAULTS[name])
            caught += is_caught
            print(f"{name:<28}{evidence}", flush=True)
    print(f"Caught {caught} of {len(names)}.")
    return 0 if caught == len(names) else 1


if __name__ == "__main__":
    sys.exit(main())
