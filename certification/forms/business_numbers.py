"""Checking a company's registration number."""

import re
import unicodedata

from stdnum.th import tin

_TAIWANESE_WEIGHTS = (1, 2, 1, 2, 1, 2, 4, 1)


def checked_business_number(country: str, typed: str) -> str | None:
    """The number in its plain form, or None if it cannot be one of that country's. Other countries' are free text."""
    if country not in ("TW", "TH"):
        return typed
    digits = re.sub(r"[\s-]", "", unicodedata.normalize("NFKC", typed))
    if not digits.isdecimal():
        return None
    digits = "".join(str(int(digit)) for digit in digits)  # Thai numerals too.
    return digits if (_is_taiwanese(digits) if country == "TW" else tin.is_valid(digits)) else None


def _is_taiwanese(digits: str) -> bool:
    # Not python-stdnum's check, which refuses numbers issued since April 2023: their sum divides by 5, not by 10.
    if len(digits) != len(_TAIWANESE_WEIGHTS) or not int(digits):
        return False
    products = (int(digit) * weight for digit, weight in zip(digits, _TAIWANESE_WEIGHTS, strict=True))
    total = sum(product // 10 + product % 10 for product in products)
    # A seventh digit of 7 gives 28, whose digits add up to 10, and that may count as 1 or as 0.
    return total % 5 == 0 or (digits[6] == "7" and (total + 1) % 5 == 0)
