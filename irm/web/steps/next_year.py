"""Step 7: next year's model, beside this year's."""

import re
from pathlib import Path

from markupsafe import Markup

from irm.jobs import next_year as job
from irm.web.page import Page
from irm.web.tasks import Answer


def file_for(page: Page) -> Path:
    """Such as model-2027.toml, for model.toml or model-2026.toml."""
    stem = re.sub(r"[-_ ]?\d{4}$", "", page.draft.path.stem) or "model"
    return page.draft.folder / f"{stem}-{page.year + 1 if page.year else 'next'}.toml"


def draw(page: Page) -> Markup:
    out = file_for(page)
    rolled = None if out.exists() else job.next_year(page.model, page.store, out)
    return page.render("next_year.html", rolled=rolled, out=out)


def _write(page: Page) -> Answer:
    out = file_for(page)
    job.write(job.next_year(page.model, page.store, out), out)
    page.workspace.open_first(out)
    return {"go": page.link("data", model=out.name), "said": f"Written: {out.name}."}


ACTIONS = {"next-year": _write}
