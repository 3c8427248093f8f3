"""A blend of methods, worked by hand on four synthetic outcomes."""

from tests import papers
from tests.papers import amounts


def test_a_blend_bills_the_expected_transfer_by_the_weight_of_the_xray(project):
    # Both units keep 100. A passes on 0, 0, 200 and 800, a mean of 250; B 0, 300, 0 and 0, or 75.
    # Standalone, from E[(P - L)+] = 3 E[(L - P)+]:
    #   A: 2P + (P - 200) = 3 (800 - P), so P = 433.33...
    #   B: 3P = 3 (300 - P), so P = 150
    # The totals are 100, 500, 400 and 1,000, with a mean of 500. Only the last bears an X-Ray
    # charge, of 2 x 500 with a chance of 1 in 4. That 250 is shared 900 : 100, as 225 and 25.
    # Risk: A 0.7 x 433.33... + 0.3 x 225 = 370.83; B 0.7 x 150 + 0.3 x 25 = 112.50.
    # The standalone part holds its expected transfer already, so 30% of it is added.
    found = project.run(
        outcomes=project.outcomes({"A": [40, 100, 300, 900], "B": [60, 400, 100, 100]}),
        pricing={"retention": 100, "r2r": 3, "xray_multiple": 2},
        billing={"blend": {"standalone": 0.7, "xray": 0.3}, "add_expected_transfer": True},
    )
    assert papers.bill_lines(found["units"]["A"]) == amounts(risk="370.83", transfer="75")
    assert papers.bill_lines(found["units"]["B"]) == amounts(risk="112.50", transfer="22.50")
