"""What one row of a register is: a claim, a payment, a valuation or a triangle's cell."""

from irm.base.notices import Notice
from irm.intake.survey.columns import Survey
from irm.intake.survey.ids import unnamed_payments
from irm.intake.survey.triangles import triangle
from irm.intake.survey.valuations import sheets_as_valuations, succession, with_valuations
from irm.model import Model


def row_kind(survey: Survey, model: Model) -> tuple[Survey, list[Notice]]:
    """The survey, with any column that surely dates valuations; and what to say of the rows."""
    settings = survey.settings
    is_told = settings.columns.valuation is not None or model.rows_are_dated_payments
    if is_told or settings.kind == "payments" or (settings.kind and survey.sheets.any()):
        return survey, []
    found = succession(survey)
    if not (found and found.claim) and (question := triangle(survey)):
        return survey, [question]
    if found:
        survey, notice = with_valuations(survey, found)
        return survey, [notice]
    if question := sheets_as_valuations(survey):
        return survey, [question]
    return survey, list(unnamed_payments(survey))
