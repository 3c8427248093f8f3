"""The fits beside their history, and the notices that come of it."""

from pytest import approx

from irm.fit.fitted import AgainstHistory
from irm.fit.review.advice import fit_notices


def test_a_fit_far_from_its_history_puts_the_gap_at_stake(project):
    rows = [(2023, "U", "Fire", 100), (2024, "U", "Fire", 300), (2024, "U", "Fire", 800)]
    found = project.prepare(
        losses=project.losses(rows), fit={"severity": "constant", "maximum": 150}
    )
    notices = {each.code: each for each in fit_notices(found.fitted, found.inputs.model.fit)}
    far = notices["event_type_far_from_history"]
    assert (far.severity, far.subject, far.amount) == ("alert", "Fire", approx(600 - 1.5 * 150))
    assert notices["loss_above_maximum"].amount == approx(800 - 150)
    assert notices["severity_few_losses"].subject == "Fire"
    assert notices["severity_few_losses"].amount is None


def test_units_are_set_against_history_only_where_they_have_one(project):
    rows = [(2024, "A", "Fire", 900), (2024, "A", "Theft", 700)]
    rows += [(2024, "B", "Fire", 30), (2024, "B", "Theft", 10)]
    exposures = [("A", 2024, 1), ("B", 2024, 1), ("A", 2025, 2), ("B", 2025, 1), ("New", 2025, 1)]
    found = project.prepare(
        losses=project.losses(rows),
        exposures=project.exposures(exposures),
        fit={"severity": "constant"},
    )
    # Each event type's losses cost their mean: 465 for Fire and 355 for Theft.
    assert found.fitted.against_history() == {
        "A": AgainstHistory(modelled=approx(2 * 820), history=approx(2 * 1600)),
        "B": AgainstHistory(modelled=approx(820), history=approx(40)),
    }
    notices = fit_notices(found.fitted, found.inputs.model.fit)
    (far,) = [each for each in notices if each.code == "units_far_from_history"]
    assert (far.subject, far.amount) == ("B", approx(780))
