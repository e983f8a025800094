"""The first tenancy layer: every query of a tenant's data is filtered by the organisation that we act for.

The second layer is `certification.access`. Neither guards `create()` or a foreign key followed from a row in hand.
"""

from contextlib import AbstractContextManager
from typing import Any, Protocol

from django_scopes import ScopedManager, scope, scopes_disabled


class Tenant(Protocol):
    """An organisation. The models import this module for their managers."""

    @property
    def pk(self) -> Any: ...
    @property
    def is_lab(self) -> bool: ...


def tenant(organisation: Tenant | None) -> AbstractContextManager[None]:
    """Enters an organisation's scope; with none, every query finds nothing."""
    # The dimensions are joined with AND, and None means every tenant.
    if organisation is None:
        return scope(lab=[], vendor=[], owner=[])
    if organisation.is_lab:
        return scope(lab=organisation.pk, vendor=None, owner=organisation.pk)
    return scope(lab=None, vendor=organisation.pk, owner=organisation.pk)


def every_tenant() -> AbstractContextManager[None]:
    """Only for finding out whose work something is: a credential, a task's id, a sweep. Then enter `tenant`."""
    return scopes_disabled()


def shared_with_vendor(path: str = "") -> Any:
    """The manager of rows that a lab and a vendor both see. `path` leads to the work order."""
    prefix = f"{path}__" if path else ""
    return ScopedManager(lab=f"{prefix}lab", vendor=f"{prefix}vendor")


def of_a_lab(lab: str, order: str) -> Any:
    """The manager of a lab's rows, of which a vendor sees those that have one of its work orders."""
    return ScopedManager(lab=lab, vendor=f"{order}__vendor")


def private_to(path: str) -> Any:
    """The manager of rows that only one organisation sees, such as a lab's bench. `path` leads to it."""
    return ScopedManager(owner=path)
