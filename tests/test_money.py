"""Rounding and splitting, worked by hand. Amounts are compared as text, so decimals count."""

from decimal import Decimal

from irm.base.money import Money

CENTS = Money()


def text(amounts):
    return {key: str(amount) for key, amount in amounts.items()}


def test_a_currency_has_its_own_decimals_unless_they_are_given():
    assert Money.of("EUR").decimals == 2
    assert Money.of(" jpy ").decimals == 0
    assert Money.of("KWD").decimals == 3
    assert Money.of("KWD", 0).decimals == 0


def test_zero_and_the_minor_unit():
    assert str(Money(3).zero) == "0.000"
    assert str(Money(3).minor_unit) == "0.001"


def test_halves_round_away_from_zero_as_they_are_written():
    rounded = {2.675: "2.68", -2.665: "-2.67", 2.6749: "2.67", 0.007: "0.01", -0.004: "0.00"}
    assert {amount: str(CENTS.exact(amount)) for amount in rounded} == rounded
    assert str(Money(0).exact(Decimal("12.5"))) == "13"


def test_odd_cents_go_to_the_largest_remainders():
    found = CENTS.apportion({"A": 1.114, "B": 2.227, "C": 3.339})
    assert text(found) == {"A": "1.11", "B": "2.23", "C": "3.34"}


def test_equal_remainders_go_by_key_and_not_by_place():
    assert text(CENTS.apportion({"B": 7.005, "A": 2.005})) == {"B": "7.00", "A": "2.01"}


def test_a_given_total_is_met_and_an_amount_of_zero_stays_zero():
    amounts = {"A": 0.0, "B": 1.002, "C": 2.004}
    assert text(CENTS.apportion(amounts, Decimal("3.05"))) == {
        "A": "0.00",
        "B": "1.02",
        "C": "2.03",
    }
    assert text(CENTS.apportion(amounts, Decimal("2.97"))) == {
        "A": "0.00",
        "B": "0.98",
        "C": "1.99",
    }


def test_one_amount_takes_the_whole_difference():
    assert text(CENTS.apportion({"A": 1.0}, Decimal("1.07"))) == {"A": "1.07"}


def test_amounts_that_are_all_zero_share_the_total():
    assert text(CENTS.apportion({"A": 0.0, "B": 0.0}, Decimal("0.03"))) == {
        "A": "0.02",
        "B": "0.01",
    }
    assert CENTS.apportion({}) == {}


def test_a_share_follows_the_positive_weights():
    found = CENTS.share(Decimal(100), {"A": 0.2, "B": 0.5, "C": -3.0})
    assert text(found) == {"A": "28.57", "B": "71.43", "C": "0.00"}


def test_a_share_is_equal_without_positive_weights():
    assert text(CENTS.share(Decimal("7.01"), {"A": 0.0, "B": -3.0})) == {"A": "3.51", "B": "3.50"}


def test_the_first_parts_of_a_split_are_the_larger():
    assert list(map(str, CENTS.split(Decimal("100.01"), 3))) == ["33.34", "33.34", "33.33"]
    assert list(map(str, CENTS.split(Decimal("-1.00"), 3))) == ["-0.33", "-0.33", "-0.34"]


def test_parts_add_up_to_a_total_with_more_digits_than_a_float():
    total = Decimal("123456789012345678.91")
    assert sum(CENTS.split(total, 3)) == total
