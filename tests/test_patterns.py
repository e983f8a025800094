"""Before 3.11.5, as in Debian 12, Python goes on from where a possessive group's last repeat failed.

A last branch that never matches, `|(?!)`, puts it back where that repeat began.
"""

import re

from tests.support.outside import CHECKOUT

UNGUARDED = re.compile(r"(?<!\|\(\?!\))(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+")


def test_every_possessive_group_ends_in_a_branch_that_never_matches():
    assert [bool(UNGUARDED.search(each)) for each in ("(?:ab)*+", "(?:ab|(?!))*+", "a*+")] == [True, False, False]
    packages = ("portal", "certification", "ocpp_gateway", "routeb")
    sources = [path for package in packages for path in (CHECKOUT / package).rglob("*.py")]
    assert [path.name for path in sources if UNGUARDED.search(path.read_text(encoding="utf-8"))] == []
