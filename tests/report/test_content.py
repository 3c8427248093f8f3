from decimal import Decimal
from pathlib import Path

import pytest

from irm.report.figures import CHANGE, HEADLINE, PERCENT, SIGNIFICANT, Shown
from irm.report.packs import group_report
from irm.report.sections.common import Record
from tests.helpers import cell, constant


@pytest.mark.parametrize(
    "shown, text, excel",
    [
        (Shown(Decimal("-1234.50")), "−1,234.50", "#,##0.00"),
        (Shown(-1e-12, CHANGE).among(5), "0.00", "+#,##0.00;-#,##0.00;#,##0.00"),
        (Shown(0.1234, PERCENT), "12.3%", "#,##0.0%"),
        (Shown(12_345_678.0, HEADLINE), "12.3 million", "#,##0"),
        (Shown(0.000123456, SIGNIFICANT), "0.0001235", "#,##0.0000000"),
    ],
)
def test_text_and_excel_formats_agree(shown, text, excel):
    assert (shown.text, shown.excel) == (text, excel)


def test_small_tables_appear_as_in_mangos_figures_and_empty_sections_do_not(project):
    sections = {
        s.title: s
        for s in group_report(
            project.analyse(outcomes=project.outcomes()), Record(1, "", {})
        ).sections
    }
    assert not sections.keys() & {"Loss data", "Frequency and severity", "Solvency", "Mitigations"}
    tables = {table.title: table for table in sections["Outcome by outcome"].blocks}
    assert [c.text for c in tables["Standalone premium: BU1"].rows[9][2:]] == [
        "96.00",
        "35.50",
        "−15.84",
    ]
    fifth = "89.00 90.00 39.00 218.00 78.80 157.60 40.8% 41.3% 17.9% 64.34 65.06 28.19"
    assert " ".join(c.text for c in tables["Risk X-Ray"].rows[4][2:]) == fifth


def test_a_firms_own_templates(project, irm_):
    project.write("look/style.css", "body { color: teal } {# kept #}")
    model = project.model(outcomes=project.outcomes(), report={"templates": "look"})
    irm_("run", model)
    assert "body { color: teal } {# kept #}" in (
        before := Path("irm-output/report.html").read_text("utf-8")
    )
    project.write("look/page.html", "\n{{ document.title")
    assert "page.html, line 2" in irm_("run", model, status=2)
    assert Path("irm-output/report.html").read_text("utf-8") == before


_LAYER = {"deductible": 1, "limit": 2, "joint_survival": 0.9}
EDGES = {
    "no risk at all": {
        "cells": [cell(mean=0)],
        "ruin": {},
        "mitigations": [{"name": "M", "severity_factor": 0.5}],
    },
    "one sure loss": {
        "cells": [cell(frequency={"family": "fixed", "count": 1}, severity=constant(5))],
        "pricing": {"retention": "none"},
    },
    "one outcome": {"outcomes": {"A": [5], "B": [0]}},
    "gains and many units": {
        "outcomes": {f"U{n}": [n - 3, 2, -n] for n in range(14)},
        "xray": {"shares": "excess"},
    },
    "one loss": {"losses": [(2024, "A", "X", 10)]},
    "every section": {
        "cells": [cell(unit, severity={"family": "exponential", "mean": 2}) for unit in "AB"],
        "ruin": {
            "paths": 2000,
            "top_ups": [{"time": 0.5, "amount": 3}],
            "plans": [{"name": "P", "funding_rate": 9}],
            "excess_of_loss": _LAYER,
        },
        "preference": {"risk_tolerance": 50},
        "basel": {"gross_income": [100]},
        "units": [{"name": "A", "profit": 30, "division": "D"}],
        "measures": [{"measure": "gluevar"}],
        "allocations": [{"principle": "shapley"}, {"principle": "exposure"}],
        "mitigations": [{"name": "M", "unit": "A", "severity_factor": 0.5}],
        "review": {"budget": 1},
    },
}


@pytest.mark.parametrize("name", EDGES)
def test_reports_of_edge_cases(project, irm_, name):
    keys = {
        key: getattr(project, key)(x) if key in ("losses", "outcomes") else x
        for key, x in EDGES[name].items()
    }
    irm_("run", project.model(**keys))
    for page in Path("irm-output").rglob("*.html"):
        assert not {"nan", "inf", "None", "nan%"} & set(
            page.read_text("utf-8")
            .replace("None of", "")
            .replace("<", " ")
            .replace(">", " ")
            .split()
        )
        assert page.with_suffix(".xlsx").exists()
