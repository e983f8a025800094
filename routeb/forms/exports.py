"""The mapping of an export's columns, offered from what a sample holds."""

from collections.abc import Sequence
from statistics import multimode
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from certification.fields import IntegerField, text_field
from routeb.judging.exports import ColumnMapping, Sheet, plain_name
from routeb.judging.rows.fields import without_trailing_blanks

_REGISTERS = {"sell": _("kWh sell"), "buy": _("kWh buy"), "kvarh": _("kVARh")}
_MOST_CHANNELS = 40
_UNSET = ("", "—")


class SampleForm(forms.Form):
    sample = forms.FileField(label=_("An export, as CSV or xlsx"))


def sample_table(sheets: Sequence[Sheet]) -> tuple[list[str], list[list[str]]]:
    """The header and rows of the longest sheet. The header is the first line that is as wide as most."""
    rows = [without_trailing_blanks(cells) for _line, cells in max((each.rows for each in sheets), key=len, default=[])]
    usual = max(multimode(map(len, rows)), default=0)
    header = next((cells for cells in rows if len(cells) >= usual), [])
    return header, [cells for cells in rows[rows.index(header) + 1 :] if cells != header] if rows else []


class MappingForm(forms.Form):
    meter = forms.ChoiceField(label=_("Meter id"))
    time = forms.ChoiceField(label=_("Time"), help_text=_("The year comes first. It may be a Minguo year."))
    date = forms.ChoiceField(label=_("Date, if it has a column of its own"), required=False)
    sell, buy, kvarh = (forms.ChoiceField(label=label) for label in _REGISTERS.values())
    value = forms.ChoiceField(label=_("Value, if each channel has a row"), required=False)
    unit = forms.ChoiceField(label=_("Unit"), choices=[("kWh", "kWh, kvarh"), ("Wh", "Wh, varh")])
    stamp = forms.ChoiceField(
        label=_("The time marks"),
        choices=[("end", _("The end of the interval, when the meter was read")), ("start", _("Its start"))],
    )
    interval = IntegerField(label=_("Minutes in an interval"), min_value=1, max_value=60, initial=15)
    reason = text_field(_("Reason for the correction"), required=False)

    def __init__(
        self, *arguments: Any, sheets: Sequence[Sheet], replaces: ColumnMapping | None, **options: Any
    ) -> None:
        super().__init__(*arguments, **options)
        header, rows = sample_table(sheets)
        columns = [name for name in header if name and header.count(name) == 1]
        # A choice is a column, or a column and a value in it.
        self._choices = {f"c{number}": (name, "") for number, name in enumerate(columns)}
        groups: list[Any] = [(key, name) for key, (name, _value) in self._choices.items()]
        for place, name in enumerate(header):
            values = dict.fromkeys(cells[place] for cells in rows if place < len(cells) and cells[place])
            if name in columns and len(_REGISTERS) <= len(values) <= min(_MOST_CHANNELS, len(rows) // 2):
                keyed = {f"r{place}-{number}": (name, value) for number, value in enumerate(values)}
                self._choices |= keyed
                groups.append((_("Rows by %(column)s") % {"column": name}, [(k, v[1]) for k, v in keyed.items()]))
        fields: Any = self.fields
        for name in ("meter", "time", "date", "value"):
            fields[name].choices = [_UNSET, *groups[: len(columns)]]
        for name in _REGISTERS:
            fields[name].choices = [_UNSET, *groups]
        if replaces:
            self.initial = self._initial_of(replaces)
        else:
            del self.fields["reason"]

    def _initial_of(self, mapping: ColumnMapping) -> dict[str, Any]:
        keys = {(plain_name(name), plain_name(value)): key for key, (name, value) in self._choices.items()}
        chosen = {name: (getattr(mapping, name), "") for name in ("meter", "time", "date", "value")}
        for name, each in zip(_REGISTERS, mapping.registers, strict=True):
            chosen[name] = (mapping.channel, each) if mapping.channel else (each, "")
        return {name: keys.get((plain_name(column), plain_name(value))) for name, (column, value) in chosen.items()} | {
            "unit": mapping.unit,
            "stamp": "start" if mapping.minutes_later else "end",
            "interval": mapping.minutes_later or 15,
        }

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if self.errors:
            return given
        column = {name: self._choices.get(given[name], ("", ""))[0] for name in ("meter", "time", "date", "value")}
        registers = [self._choices[given[name]] for name in _REGISTERS]
        channels = {name if value else "" for name, value in registers}
        if len(channels) > 1 or bool(channel := channels.pop()) != bool(column["value"]):
            raise forms.ValidationError(
                _("Choose three columns, or else three kinds of row by one column and the column of their value.")
            )
        mapping = ColumnMapping(
            registers=tuple(value or name for name, value in registers),
            channel=channel,
            unit=given["unit"],
            minutes_later=given["interval"] if given["stamp"] == "start" else 0,
            meter=column["meter"],
            time=column["time"],
            date=column["date"],
            value=column["value"],
        )
        if any(len(set(names)) < len(names) for names in (mapping.columns, mapping.registers)):
            raise forms.ValidationError(_("One column or kind of row is chosen twice."))
        return given | {"mapping": mapping}
