"""The HTML in a real Chromium."""

import io

import pytest
from pypdf import PdfReader

from tests.report.conftest import AWKWARD


@pytest.fixture
def visit(browser):
    """Opens a page, and fails on any error, dialog or outside request."""
    trouble, pages = [], []

    def open_page(path, width=1280, **options):
        pages.append(page := browser.new_page(viewport={"width": width, "height": 800}, **options))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, trouble.append)
        page.on(
            "request",
            lambda request: (
                request.url.startswith(("file:", "data:")) or trouble.append(request.url)
            ),
        )
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not trouble


@pytest.mark.parametrize("width", [360, 1280])
def test_nothing_overflows(visit, demo, awkward, width):
    for path in (
        demo / "report.html",
        demo / "statements/Markets.html",
        awkward / "report.html",
        *awkward.glob("statements/Long*.html"),
    ):
        assert visit(path, width).evaluate("document.documentElement.scrollWidth") <= width, path


def test_the_summary_fits_one_screen_and_needs_no_scripts(visit, demo):
    page = visit(demo / "report.html", java_script_enabled=False)
    box = page.locator("section").first.bounding_box()
    assert box["y"] + box["height"] <= 800
    page.get_by_role("link", name="Charges").click()
    assert page.get_by_role("heading", name="Charges", exact=True).bounding_box()["y"] < 100
    assert page.locator("figure svg").count() > 20


def test_detail_folds_without_scripts_and_prints_while_folded(visit, demo):
    page = visit(demo / "report.html", java_script_enabled=False)
    heading = page.get_by_role("heading", name="From the file to the fit", include_hidden=True)
    assert not heading.is_visible()
    page.emulate_media(media="print")
    assert heading.is_visible()
    page.emulate_media(media="screen")
    page.locator("summary").first.click()
    assert heading.is_visible()


def test_a_board_needs_two_printed_pages(visit, demo):
    printed = PdfReader(io.BytesIO(visit(demo / "report.html").pdf(format="A4")))
    first, second, third = (page.extract_text() for page in printed.pages[:3])
    assert "Who pays" in first
    assert "Why did the total change?" in second
    assert "Does it pay?" in second
    assert third.startswith("Loss data")


def test_tables_sort_by_number(visit, demo):
    table = visit(demo / "report.html").locator("table").first
    for reverse in (False, True):
        table.get_by_role("button", name="Bill").click()
        bills = [
            float(text.replace(",", ""))
            for text in table.locator("tbody td:nth-child(2)").all_inner_texts()
        ]
        assert bills == sorted(bills, reverse=reverse)


def test_a_statement_fits_its_first_printed_page(visit, demo):
    for paper in ("A4", "Letter"):
        first, second, *_ = PdfReader(
            io.BytesIO(visit(demo / "statements/Payments.html").pdf(format=paper))
        ).pages
        assert all(
            title in first.extract_text()
            for title in ("What you pay", "Why", "What changed", "What would lower it")
        )
        assert second.extract_text().startswith("Your risk in detail")


def test_names_stay_text_and_keep_their_own_statements(visit, awkward):
    titles = [visit(path).locator("h1").inner_text() for path in awkward.glob("statements/*.html")]
    assert sorted(titles) == sorted(f"{name}: operational risk statement" for name in AWKWARD)
    page = visit(awkward / "report.html")
    assert page.title() == "</title><script>alert(1)</script>"
    assert "-Smith & <Co>" in page.locator("header").inner_text()
    assert page.locator("header img").evaluate("logo => logo.naturalWidth") > 0
