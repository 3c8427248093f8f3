"""Write the files that are made from code: schemas, reference pages and synthetic registers.

With --check, only name those that are stale. With --picture, retake the README's picture too.
"""

import sys
from pathlib import Path

import references
import synthetic
import synthetic_manufacturer

ROOT = Path(__file__).resolve().parents[1]


def generated() -> dict[str, str]:
    """The text that each generated file should have, by its path in the repository."""
    found = {f"schemas/{name}": text for name, text in references.schemas().items()}
    tables = synthetic.files() | synthetic_manufacturer.files()
    found |= {f"irm/examples/{name}": text for name, text in tables.items()}
    return found | {
        "irm/examples/demo/model-2025.toml": last_years_model(),
        "docs/model.md": references.model_page(),
        "docs/commands.md": references.commands_page(),
    }


def last_years_model() -> str:
    """The demo as it stood a year earlier. bills-2025.csv holds the bills of a run of it."""
    text = (ROOT / "irm/examples/demo/model.toml").read_text(encoding="utf-8")
    text = text.replace("year = 2026", "year = 2025").replace("[2018, 2025]", "[2018, 2024]")
    text = text.replace("in_place = 2025\n", "")
    return "".join(line for line in text.splitlines(True) if not line.startswith("previous"))


def main() -> int:
    only_check = "--check" in sys.argv
    status = 0
    for name, text in generated().items():
        path = ROOT / name
        if path.exists() and path.read_text(encoding="utf-8") == text:
            continue
        if only_check:
            print(f"{name} is stale: run scripts/regenerate.py")
            status = 1
        else:
            print(name)
            path.write_text(text, encoding="utf-8", newline="\n")
    if "--picture" in sys.argv:
        import pictures  # it needs Playwright

        pictures.take()
    return status


if __name__ == "__main__":
    sys.exit(main())
