from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from certification import fields
from certification.forms.business_numbers import checked_business_number


@pytest.mark.parametrize(
    "typed",
    [
        "2026-03-02",
        " 2026 / 3 / 2 ",
        "２０２６－０３－０２",
        "115/3/2",
        "0115-03-02",
        "民國115年3月2日",
        "2569-03-02",
        "2/3/2569",
        "๒/๓/พ.ศ. ๒๕๖๙",
    ],
)
def test_a_date_is_read_in_any_era_and_width(typed):
    assert fields.DateField().clean(typed) == date(2026, 3, 2)


@pytest.mark.parametrize("typed", ["02/03/2026", "26/3/2", "69-03-02", "0026-03-02", "2026-02-30", "9999-01-01"])
def test_an_unclear_date_is_refused(typed):
    with pytest.raises(ValidationError):
        fields.DateField().clean(typed)


def test_a_time_follows_its_date():
    assert fields.DateTimeField().clean("115/3/6　１３：０５").isoformat() == "2026-03-06T13:05:00+00:00"


def test_numbers_are_read_at_full_width_and_a_decimal_comma_is_not_guessed_at():
    assert fields.IntegerField().clean(" ６０ ") == fields.IntegerField().clean("๖๐") == 60
    assert fields.DecimalField().clean("１２，０００．５") == Decimal("12000.5")
    for unclear in ("12,5", "0,010", "1 2"):
        with pytest.raises(ValidationError):
            fields.DecimalField().clean(unclear)


@pytest.mark.parametrize(
    ("country", "typed", "number"),
    [
        ("TW", "04595257", "04595257"),
        ("TW", "04595252", "04595252"),  # Valid since April 2023.
        ("TW", "10458575", "10458575"),  # A seventh digit of 7, counted either way.
        ("TW", "10458574", "10458574"),
        ("TW", "10458573", None),
        ("TW", "00000000", None),
        ("TW", "4595252", None),
        ("TW", "", None),
        ("TH", "0-9940-00617-72-1", "0994000617721"),
        ("TH", "0994000617722", None),
        ("", "HRB 1234", "HRB 1234"),
    ],
)
def test_business_numbers_are_checked_for_taiwan_and_thailand(country, typed, number):
    assert checked_business_number(country, typed) == number
