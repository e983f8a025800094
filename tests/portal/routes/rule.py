"""How the rule of a route is stated."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from tests.portal.routes.world import AUDITOR, LAB, MANAGER, NOBODY, OTHER_LAB, OTHER_VENDOR, STAFF, VENDOR

BOTH_SIDES = (VENDOR, *LAB)
OPERATORS = (VENDOR, STAFF, MANAGER)
MEMBERS = (*BOTH_SIDES, OTHER_VENDOR, OTHER_LAB)
EVERYONE = (*MEMBERS, NOBODY)

# For addresses without an id, at which the other vendor and the other lab's manager reach their own things.
VENDORS = (VENDOR, OTHER_VENDOR)
MANAGERS = (MANAGER, OTHER_LAB)
ALL_TESTERS = (STAFF, *MANAGERS)
ALL_LABS = (AUDITOR, *ALL_TESTERS)


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes = b"text"


@dataclass(frozen=True)
class Rule:
    """Whoever is not named is refused. A route that is tried on several objects has a rule for each."""

    at: dict = field(default_factory=dict)  # The values of its path's parameters, and under "?" its query.
    read: Collection[str] = ()
    write: Collection[str] = ()
    send: dict = field(default_factory=dict)  # What makes a writer's request succeed.
    # Where no writer's request changes a row in this world, the others must be refused by status alone.
    takes_effect: bool = True
    is_file: bool = False
    is_credential: bool = False  # The address itself is a secret, and shows what its holder may see.
    is_account: bool = False  # One of allauth's, which answers as it sees fit, about one's own account only.
    refuses: Collection[str] = ()  # The fields in `send` or the query that hold somebody else's id.

    def but(self, **changes):
        return replace(self, **changes)


def page(at, roles):
    return Rule(at, read=roles)


def file(at, roles):
    return Rule(at, read=roles, is_file=True)


def form(at, roles, send=None, **options):
    """A page that only its writers may open."""
    return Rule(at, read=roles, write=roles, send=send or {}, **options)


def action(at, roles, send=None, **options):
    """An address that is only written to."""
    return Rule(at, write=roles, send=send or {}, **options)
