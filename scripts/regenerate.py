"""Write the files that are made from code: schemas, reference pages and synthetic registers.

With --check, only name those that are stale. With --picture, retake the README's picture too.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import references
import synthetic

ROOT = Path(__file__).resolve().parents[1]


def generated() -> dict[str, str]:
    found = {f"schemas/{name}": text for name, text in references.schemas().items()}
    found |= {f"irm/examples/{name}": text for name, text in synthetic.files().items()}
    return found | {
        "docs/model.md": references.model_page(),
        "docs/commands.md": references.commands_page(),
    }


def picture() -> None:
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run([sys.executable, "-m", "irm", "demo", "--out", folder], check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 615})
        page.goto(Path(folder, "report.html").as_uri())
        page.screenshot(path=ROOT / "docs" / "report.png")


def main() -> int:
    stale = {
        name: text
        for name, text in generated().items()
        if not (ROOT / name).exists() or (ROOT / name).read_text(encoding="utf-8") != text
    }
    for name, text in stale.items():
        print(f"{name} is stale: run scripts/regenerate.py" if "--check" in sys.argv else name)
        if "--check" not in sys.argv:
            (ROOT / name).write_text(text, encoding="utf-8", newline="\n")
    if "--picture" in sys.argv:
        picture()
    return int("--check" in sys.argv and bool(stale))


if __name__ == "__main__":
    sys.exit(main())
