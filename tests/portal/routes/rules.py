"""Every route's rules, by the route's name. A new route needs a line in one of these modules."""

from tests.portal.routes import api_operations, lab_pages, scheme_pages, shared_pages

_PARTS = [
    shared_pages.accounts,
    shared_pages.orders,
    shared_pages.records,
    scheme_pages.chargers,
    scheme_pages.rotations,
    scheme_pages.weeks,
    scheme_pages.bench,
    scheme_pages.memoranda,
    lab_pages.pages,
    lab_pages.operations,
    api_operations.orders,
    api_operations.results,
    api_operations.chargers,
    api_operations.meters,
]


def rules_of(world):
    stated = {name: rules for part in _PARTS for name, rules in part(world).items()}
    return {name: rules if isinstance(rules, list) else [rules] for name, rules in stated.items()}
