"""A unit's gain from a control that is slow and unsure, by discounting its cash flows by hand."""

from pytest import approx


def test_savings_on_the_bill_and_on_kept_losses_are_both_phased_in_and_uncertain(project):
    control = {
        "name": "Sprinklers",
        "unit": "A",
        "severity_factor": 0.6,
        "success_probability": 0.85,
        "phase_in": [0.3, 0.7],
        "life": 3,
        "upfront_cost": 45,
        "annual_cost": 11,
        "discount_rate": 0.08,
    }
    found = project.run(
        outcomes=project.outcomes({"A": [50, 900], "B": [70, 20]}),  # synthetic
        pricing={"retention": 100, "r2r": 3},
        mitigations=[control],
    )
    # A passes on 0 or 800. Its premium solves P = 3 (800 - P), so it is 600.
    # With losses of 30 or 540 it passes on 0 or 440, for a premium of 330.
    # What it keeps falls from (50 + 100) / 2 to (30 + 100) / 2.
    saving = (600 - 330) + (75 - 65)
    flows = [0.85 * part * saving - 11 for part in (0.3, 0.7, 1)]
    discounts = [1 / 1.08, 1 / 1.08**2, 1 / 1.08**3]
    present_value = sum(flow * discount for flow, discount in zip(flows, discounts)) - 45
    level_gain = present_value / sum(discounts)

    appraisal = found["mitigations"]["Sprinklers"]
    assert appraisal["units"]["A"]["standalone_premium"] == approx(330)
    assert appraisal["units"]["A"]["value"] == approx(level_gain)
    assert appraisal["unit_value"] == approx(level_gain)
