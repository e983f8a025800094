"""Finding entries for the log. No query looks at more than a bounded span, however long the journal is."""

import json
import re
from typing import Any

from django.db import models
from django.db.models import Func, Q, QuerySet
from django.db.models.functions import Length, Substr

from ocpp_gateway.journal import store
from ocpp_gateway.journal.rows import entry_from_row
from ocpp_gateway.live.excerpt import Excerpt
from ocpp_gateway.models import Charger, JournalEntry
from ocpp_gateway.protocol.journal import OPPOSITE

EXCERPT_BYTES = 8192
PARTNER_SPAN = 2000  # How far apart a request and its answer may lie.


class Holds(Func):
    """Whether the bytes hold this text, whatever the case of its ASCII letters."""

    output_field = models.BooleanField()

    def __init__(self, column: str | Func, text: str) -> None:
        super().__init__(column)
        self.text = text

    def as_sqlite(self, compiler: Any, connection: Any, **_context: Any) -> tuple[str, list[Any]]:
        column, _none = compiler.compile(self.source_expressions[0])
        pattern = f"%{connection.ops.prep_for_like_query(self.text)}%"
        # LIKE stops reading at a NUL.
        sql = f"(CAST({column} AS TEXT) LIKE %s ESCAPE '\\' OR instr({column}, %s))"
        return sql, [pattern, self.text.encode()]

    def as_postgresql(self, compiler: Any, connection: Any, **_context: Any) -> tuple[str, list[Any]]:
        column, _none = compiler.compile(self.source_expressions[0])
        return f"(strpos(lower(encode({column}, 'escape')), lower(encode(%s, 'escape'))) > 0)", [self.text.encode()]


class WithoutSpaces(Func):
    """The bytes without JSON's white space."""

    output_field = models.BinaryField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        bare = "replace(replace(replace(replace(%(expressions)s, ' ', ''), char(9), ''), char(10), ''), char(13), '')"
        return self.as_sql(compiler, connection, template=bare, **context)

    def as_postgresql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        bare = r"decode(translate(encode(%(expressions)s, 'escape'), E' \t\n\r', ''), 'escape')"
        return self.as_sql(compiler, connection, template=bare, **context)


def holding(text: str) -> Q:
    """A piece of JSON is found however it is spaced, since the page lays it out anew."""
    is_json = re.search(r'"\s*[:,]|[:,]\s*"', text)
    return Q(Holds(WithoutSpaces("data"), re.sub(r"[ \t\n\r]", "", text)) if is_json else Holds("data", text))


def excerpts(found: QuerySet[JournalEntry], limit: int, size: int = EXCERPT_BYTES) -> list[Excerpt]:
    head = Substr("data", 1, size, output_field=models.BinaryField())
    rows = found.values_list("position", "milliseconds", "kind", head, Length("data"))[:limit]
    return [Excerpt(entry_from_row(position, at, kind, data or b""), size) for position, at, kind, data, size in rows]


def newest(charger: Charger, after: int, until: int, wanted: Q, limit: int, size: int = EXCERPT_BYTES) -> list[Excerpt]:
    found = store.stored(charger).filter(wanted, position__gt=after, position__lte=until)
    return excerpts(found.order_by("-position"), limit, size)


def partners(charger: Charger, found: list[Excerpt]) -> dict[int, Excerpt]:
    """By position: each request's answer, and each answer's request. It is nearly always the neighbouring entry."""
    steps = {each.entry.position: step for each in found if (step := _step_to_partner(each))}
    known = {each.entry.position: each for each in found}
    missing = {position + step for position, step in steps.items()} - known.keys()
    for each in excerpts(store.stored(charger).filter(position__in=missing), len(missing)):
        known[each.entry.position] = each
    pairs = {}
    for position, step in steps.items():
        each, neighbour = known[position], known.get(position + step)
        if partner := neighbour if neighbour and each.pairs_with(neighbour) else _distant_partner(charger, each, step):
            pairs[position] = partner
    return pairs


def _step_to_partner(each: Excerpt) -> int:
    return 1 if each.request_id is not None else -1 if each.answered_id is not None else 0


def _distant_partner(charger: Charger, each: Excerpt, step: int) -> Excerpt | None:
    """An id may be used again, so the search stops at its next use."""
    position, id = each.entry.position, each.request_id if step > 0 else each.answered_id
    span = sorted((position + step, position + step * PARTNER_SPAN))
    quoted = json.dumps(id, ensure_ascii=False)[:100]
    found = store.stored(charger).filter(Holds("data", quoted), kind__in=OPPOSITE, position__range=span)
    for other in excerpts(found if step > 0 else found.reverse(), 8):
        if each.pairs_with(other):
            return other
        if other.entry.kind is each.entry.kind and other.request_id == each.request_id is not None:
            break
    return None
