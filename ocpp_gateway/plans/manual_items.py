"""The items that a lab's revision adds, and that the operator judges."""

from decimal import Decimal
from functools import partial
from operator import eq

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Asking
from ocpp_gateway.bench.expectations import Expectation, Seen, printable, something
from ocpp_gateway.bench.operator import Done, ask, declined
from ocpp_gateway.bench.revision import ManualItem
from ocpp_gateway.plans.model import Case, Need

_ANSWERS = {"pass": _("Pass"), "fail": _("Fail")}
_PHOTO = _("A photo is attached")
_SECONDS = 60


def manual_case(number: int, item: ManualItem) -> Case:
    procedure, seconds = partial(_carry_out, item), (_SECONDS, _SECONDS)
    return Case(f"M-{number}", _typed(item.title), procedure, item.instruction, seconds, (Need.OPERATOR,))


def limits_of(item: ManualItem) -> Text:
    least, most = (f"{limit} {item.unit}".strip() for limit in (item.least, item.most))
    if item.least and item.most:
        return _("From {least} to {most}").of(least=least, most=most)
    if item.least or item.most:
        return _("At least {least}").of(least=least) if item.least else _("At most {most}").of(most=most)
    return _ANSWERS["pass"]


def _carry_out(item: ManualItem, bench: Bench) -> None:
    instruction = _typed(item.instruction)
    if item.least or item.most:
        done = _answered(bench, Asking.VALUE, instruction, unit=item.unit)
        value = done.answer.value if done.answer else ""
        seen, holds = Seen(value, shown=f"{value} {item.unit}".strip()), partial(_is_within, item)
    else:
        done = _answered(bench, Asking.CHOICE, instruction)
        value = done.answer.value if done.answer else ""
        seen, holds = Seen(value, shown=_ANSWERS.get(value)), partial(eq, "pass")
    remarks = [_typed(done.answer.remark)] if done.answer and done.answer.remark else []
    bench.check("result", instruction, done.behind(seen), Expectation(limits_of(item), holds), *remarks)
    if item.photo:
        with bench.part("photo", _PHOTO):
            if not _file_name(done):
                done = _answered(bench, Asking.FILE, _("Attach a photo for: {title}").of(title=item.title))
            bench.check("photo", _PHOTO, done.behind(Seen(printable(_file_name(done)))), something(_("Present")))


def _answered(bench: Bench, asking: Asking, text: Text, unit: str = "") -> Done:
    choices = _ANSWERS if asking is Asking.CHOICE else None
    done = ask(bench, asking, text, step={"path": "manual", "fields": {}}, choices=choices, unit=unit)
    if done.answer and done.answer.declined:
        raise declined(text, done)
    return done


def _is_within(item: ManualItem, value: str) -> bool:
    return Decimal(item.least or "-Infinity") <= Decimal(value) <= Decimal(item.most or "Infinity")


def _file_name(done: Done) -> str:
    return done.answer.file["name"] if done.answer and done.answer.file else ""


def _typed(words: str) -> Text:
    """What a person typed is a value, and so is never translated or expanded."""
    return Text("{words}").of(words=words)
