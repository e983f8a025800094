"""Searching, sorting and paging a list, with its state in the address."""

from functools import reduce
from operator import or_
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from certification.fields import plain
from certification.schemes import all_schemes

PAGE_SIZE = 50


def words_sought(request: HttpRequest) -> str:
    """For a search box that has no form behind it."""
    return request.GET.get("q", "").replace("\0", "")[:200]


def searched(rows: QuerySet[Any], words: str, *fields: str, plan: str = "") -> QuerySet[Any]:
    """The rows in which each word stands in one of the fields, as it was typed or at its plain width.

    `plan` is the field that holds a plan's id. The test's name is then searched too, in English and as it is shown.
    """
    titles = {each.plan: f"{each.plan} {each.title.code} {each.title}".casefold() for each in all_schemes() if plan}
    for word in words.split():
        tests = [Q((f"{field}__icontains", spelling)) for spelling in {word, plain(word) or word} for field in fields]
        named = [id for id, title in titles.items() if plain(word).casefold() in title]
        rows = rows.filter(reduce(or_, [*tests, Q((f"{plan}__in", named))] if named else tests))
    return rows


def sorted_by(request: HttpRequest, rows: QuerySet[Any], **fields: str | tuple[str, ...]) -> QuerySet[Any]:
    """Sorts by `?sort=name` or `?sort=-name`, as `{% sort_header %}` asks. `fields` maps those names to the model's."""
    name = request.GET.get("sort", "")
    chosen = fields.get(name.removeprefix("-"))
    if not chosen:
        return rows
    sign = "-" if name.startswith("-") else ""
    return rows.order_by(*(sign + field for field in ([chosen] if isinstance(chosen, str) else chosen)), "pk")


def paged(request: HttpRequest, rows: Any, size: int = PAGE_SIZE) -> Page:
    page = Paginator(rows, size).get_page(request.GET.get("page"))
    if isinstance(rows, QuerySet) and page.paginator.count:
        page.object_list = narrowed(rows, page.start_index() - 1, page.end_index())
    return page


def narrowed(rows: QuerySet[Any], start: int, stop: int) -> QuerySet[Any]:
    """A slice whose keys are chosen first, so that the database does not sort whole rows with all their joins."""
    return rows.filter(pk__in=list(rows.values_list("pk", flat=True)[start:stop]))
