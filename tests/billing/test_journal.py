"""The journal of a correction, account by account, worked by hand for one synthetic unit."""

from tests import papers


def test_a_credit_note_reverses_each_account_and_the_new_bill_posts_its_own(project, irm_):
    def run(loss, premium, overhead):
        model = project.model(
            year=2021,
            outcomes=project.outcomes({"A": [loss, loss]}),
            units=[{"name": "A", "cost_centre": "CC-11", "retention": 130}],
            insurance=[{"name": "Stop loss", "share": 0.3, "premium": premium}],
            billing={"overhead": overhead},
        )
        irm_("run", model, "--no-reports")

    run(loss=900, premium=310, overhead=47)  # risk: 70% x 900 - 130 = 500
    irm_("issue", 1)
    run(loss=700, premium=240, overhead=53)  # risk: 70% x 700 - 130 = 360
    irm_("issue", 2, "--correct", "The loss was overstated")
    irm_("journal", 2)

    postings = {
        (number, account, centre): (debit, credit)
        for number, _, account, centre, _, debit, credit in papers.journal()
    }
    assert len(papers.journal()) == len(postings)
    assert postings == {
        ("C2021-0001", "Operational risk charge", "CC-11"): (0, 500 + 310 + 47),
        ("C2021-0001", "Risk pool income", "Corporate risk"): (500, 0),
        ("C2021-0001", "Insurance premiums recharged", "Corporate risk"): (310, 0),
        ("C2021-0001", "Risk function overhead recharged", "Corporate risk"): (47, 0),
        ("B2021-0002", "Operational risk charge", "CC-11"): (360 + 240 + 53, 0),
        ("B2021-0002", "Risk pool income", "Corporate risk"): (0, 360),
        ("B2021-0002", "Insurance premiums recharged", "Corporate risk"): (0, 240),
        ("B2021-0002", "Risk function overhead recharged", "Corporate risk"): (0, 53),
    }
