"""What API routes are made of. As on a page, a route looks its object up first and checks the role second."""

import inspect
from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from ninja import Field, Router, Schema
from ninja.pagination import LimitOffsetPagination, paginate

from certification.api.errors import ERRORS
from certification.pages import narrowed

DEFAULT_LIMIT = 50
LARGEST_LIMIT = 200


class Paging(LimitOffsetPagination):
    class Input(Schema):
        limit: int = Field(DEFAULT_LIMIT, ge=1, le=LARGEST_LIMIT, description="How many items to give at most.")
        offset: int = Field(0, ge=0, le=2**31 - 1, description="How many items to pass over.")

    def paginate_queryset(self, queryset: Any, pagination: Any, request: Any, **params: Any) -> dict[str, Any]:
        start, stop = pagination.offset, pagination.offset + pagination.limit
        if isinstance(queryset, QuerySet):
            return {"items": narrowed(queryset, start, stop), "count": queryset.count()}
        return {"items": queryset[start:stop], "count": len(queryset)}


paged = paginate(Paging)


class Routes(Router):
    """A function's name is its operation's id, and the first line of its docstring the summary."""

    def __init__(self, topic: str) -> None:
        super().__init__(tags=[topic])

    def add_api_operation(self, path: str, methods: list[str], view_func: Callable[..., Any], **options: Any) -> None:
        summary, _, description = inspect.cleandoc(view_func.__doc__ or "").partition("\n\n")
        statuses = [400, 401, 422, *([404] if "{" in path else []), *([] if methods == ["GET"] else [403, 409, 413])]
        responses = {**may_answer(*statuses)["responses"], **(options.get("openapi_extra") or {}).get("responses", {})}
        options |= {
            "operation_id": view_func.__name__,
            "summary": summary.removesuffix("."),
            "openapi_extra": {"description": " ".join(description.split()), "responses": responses},
        }
        super().add_api_operation(path, methods, view_func, **options)


def may_answer(*statuses: int, file: str = "") -> dict[str, Any]:
    """For `openapi_extra`: errors beyond those of every such route, and the media type of a download."""
    responses: dict[int, Any] = {status: _described(status) for status in statuses}
    if file:
        responses[410] = _described(410)
        responses[200] = {"content": {file: {"schema": {"type": "string", "format": "binary"}}}}
    return {"responses": responses}


def _described(status: int) -> dict[str, Any]:
    content: dict[str, Any] = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    if status == 413:  # The web server turns the largest away before they reach us.
        content["text/plain"] = {"schema": {"type": "string"}}
    return {"description": ERRORS[status][1], "content": content}
