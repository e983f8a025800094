"""A refusal is seen, and keeps what was typed, even where the page no longer has the form."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.template.loader import render_to_string
from django.utils.html import escape

from certification.refusal import Refused

Refusals: TypeAlias = list[tuple[forms.BaseForm, str]]

_PLACE = re.compile(r'<section id="unsent".*?</section>', re.DOTALL)  # Every page has it, empty.
_noted: ContextVar[Refusals] = ContextVar("refusals")


@contextmanager
def refusals_to(form: forms.BaseForm) -> Iterator[None]:
    """Shows a refusal on the form, which keeps what was typed. Put the redirect inside the block."""
    try:
        yield
    except Refused as refusal:
        form.add_error(None, str(refusal.reason))
        _noted.get([]).append((form, str(refusal.reason)))


@contextmanager
def noting_refusals() -> Iterator[Refusals]:
    token = _noted.set([])
    try:
        yield _noted.get()
    finally:
        _noted.reset(token)


def show_hidden_refusals(response: HttpResponseBase, refusals: Refusals) -> bool:
    """What refused a form, such as a step taken in another tab, often takes it off the page. True if so."""
    if not refusals or not isinstance(response, HttpResponse):
        return False
    page = response.text
    reasons = [reason for _form, reason in refusals if escape(reason) not in page]
    typed = {each: None for form, _reason in refusals for each in _typed_in(form) if escape(each[1]) not in page}
    if reasons or typed:
        notice = render_to_string("certification/parts/refused.html", {"reasons": reasons, "typed": typed})
        response.content = _PLACE.sub(lambda _empty: notice, page, count=1)
    return bool(reasons or typed)


def _typed_in(form: forms.BaseForm) -> Iterator[tuple[str, str]]:
    for field in form:
        is_secret = field.field.widget.attrs.get("autocomplete") == "one-time-code"
        if isinstance(field.field.widget, forms.Textarea | forms.TextInput) and field.data and not is_secret:
            yield str(field.label), field.data
