"""What `irm reproduce` takes for another version's noise."""

import pytest

from irm.jobs.reproduce import Gap, _is_noise


@pytest.mark.parametrize(
    ("figure", "now", "is_noise"),
    [
        ("mean", 1021, True),
        ("mean", 1022, False),
        ("bill", 1021, True),
        ("xray_charge", 1004, True),
        ("xray_charge", 1005, False),
    ],
)
def test_three_standard_errors_of_the_two_runs(figure, now, is_noise):
    """A mean and a bill go by the charge with the largest error: 3 x 5 x 1.414 is 21.2."""
    results = {"units": {"A": {"standard_error": {"standalone_premium": 5, "xray_charge": 1}}}}
    gap = Gap(("units", "A", figure), 1000, now, now / 1000 - 1)
    assert _is_noise(gap, results, results) == is_noise
