"""Taking a bench from a spreadsheet. Rows add to the bench or change it; nothing that the file omits is removed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.fields import plain
from certification.models import TESTERS, Member, Organisation
from certification.refusal import Refused
from certification.text import Text, _
from routeb.bench.inventory import Item
from routeb.bench.spreadsheet import Row, read_spreadsheet
from routeb.models import FanModel, FanModule, Meter, MeterModel, Panel

METER_ID = r"meter(id|no|number)?|電表(編號|號碼)|電?表號"
COLUMNS = {
    "meter_id": METER_ID,
    "meter_model": r"meter(model|type)|電表型號",
    "panel": r"panel|phases?|表盤|相別",
    "position": r"position|slot|位置",
    "tolerance": r"tolerance(kwh)?|容許誤差|容差",
    "maker": r"(meter)?(maker|manufacturer)|電表廠牌",
    "fan_serial": r"fan(module)?(serial(no|number)?|id)|fanmodule|fan(模組)?序號",
    "fan_brand": r"(fan)?brand|fan廠牌",
    "fan_model": r"fanmodel|fan型號",
    "technology": r"(fan)?technology|通訊技術",
}
_PANELS = {
    Panel.SINGLE: r"single(phase)?|1(p|ph|phase|φ)?|單相(表盤)?",
    Panel.THREE: r"three(phase)?|3(p|ph|phase|φ)?|三相(表盤)?",
}
_ROUNDED_BY_A_SPREADSHEET = re.compile(r"\d[.,]\d+E\+\d+|\d+\.0+", re.IGNORECASE)


@dataclass(frozen=True)
class Line:
    """What one row would do, or why it cannot."""

    row: Row
    meter: Meter | None = None
    fan: FanModule | None = None
    problem: Text | None = None

    @property
    def place(self) -> Text:
        """A template would take `row.place` for a column."""
        return self.row.place


class Preview:
    """The bench as the rows would leave it, worked out in memory."""

    def __init__(self, lab: Organisation, rows: Sequence[Row]) -> None:
        self.lab = lab
        self.meter_models = {model.name.casefold(): model for model in MeterModel.objects.filter(lab=lab)}
        self.fan_models = {(m.brand.casefold(), m.name.casefold()): m for m in FanModel.objects.filter(lab=lab)}
        self._meters = {meter.number: meter for meter in Meter.objects.filter(lab=lab)}
        self._fans = {fan.serial.casefold(): fan for fan in FanModule.objects.filter(lab=lab)}
        named = {plain(row["meter_id"]) for row in rows}
        self._staying = [meter for meter in self._meters.values() if meter.number not in named]
        self._places = {(meter.panel, meter.position): meter.number for meter in self._staying}
        self._said: dict[tuple[str, ...], tuple[object, Row]] = {}
        self.lines = [self._read(row) for row in rows]

    @property
    def problems(self) -> list[Line]:
        return [line for line in self.lines if line.problem]

    @property
    def meters(self) -> list[Meter]:
        return [line.meter for line in self.lines if line.meter]

    @property
    def fans(self) -> list[FanModule]:
        return [line.fan for line in self.lines if line.fan]

    def _read(self, row: Row) -> Line:
        of_meter = row["meter_id"] or row["meter_model"]
        of_fan = row["fan_serial"] or row["fan_brand"] or row["fan_model"]
        try:
            if row.stray:
                raise Refused(_("“{value}” stands beyond the header's last column.").of(value=row.stray[:60]))
            if not (of_meter or of_fan):
                raise Refused(_("The row names neither a meter nor a FAN module."))
            return Line(row, self._meter(row) if of_meter else None, self._fan(row) if of_fan else None)
        except Refused as refusal:
            return Line(row, problem=refusal.reason)

    def _meter(self, row: Row) -> Meter:
        _require(row, "meter_id", "meter_model", "position")
        number = self._identifier(row, "meter_id", plain(row["meter_id"]))
        if number not in self._meters and (twins := [n for n in self._meters if n.lstrip("0") == number.lstrip("0")]):
            reason = _("{id} differs from meter {other} only in leading zeros. Format the column as text.")
            raise Refused(reason.of(id=number, other=twins[0]))
        if not (digits := re.fullmatch(r"(\d{1,4})(?:[.,]0{1,2})?", plain(row["position"]))):
            raise Refused(_("The position “{value}” is not a whole number.").of(value=row["position"][:60]))
        model = self._meter_model(row)
        meter = self._meters.setdefault(number, Meter(lab=self.lab, number=number))
        meter.model, meter.panel, meter.position = model, model.panel, int(digits[1])
        if (holder := self._places.setdefault((meter.panel, meter.position), number)) != number:
            reason = _("Position {position} of that panel holds meter {meter}.")
            raise Refused(reason.of(position=meter.position, meter=holder))
        _check(meter)
        return meter

    def _meter_model(self, row: Row) -> MeterModel:
        key = row["meter_model"].casefold()
        if key not in self.meter_models:
            _require(row, "panel")
        model = self.meter_models.get(key) or MeterModel(lab=self.lab, name=row["meter_model"])
        given = {"panel": _panel(row["panel"]), "tolerance": _tolerance(row["tolerance"]), "maker": row["maker"]}
        self._describe(model, row, {name: value for name, value in given.items() if value != ""})
        if any(meter.model_id == model.pk and meter.panel != model.panel for meter in self._staying):
            raise Refused(_("The meters of model {model} sit on the other panel.").of(model=model.name))
        return self.meter_models.setdefault(key, model)

    def _fan(self, row: Row) -> FanModule:
        _require(row, "fan_serial", "fan_brand", "fan_model")
        serial = self._identifier(row, "fan_serial", plain(row["fan_serial"]).casefold())
        key = row["fan_brand"].casefold(), row["fan_model"].casefold()
        brand = next((model.brand for (known, _name), model in self.fan_models.items() if known == key[0]), "")
        model = self.fan_models.get(key) or FanModel(
            lab=self.lab, brand=brand or row["fan_brand"], name=row["fan_model"]
        )
        self._describe(model, row, {"technology": row["technology"]} if row["technology"] else {})
        fan = self._fans.get(serial.casefold()) or FanModule(lab=self.lab, serial=serial)
        fan.model = self.fan_models.setdefault(key, model)
        _check(fan)
        return fan

    def _identifier(self, row: Row, column: str, key: str) -> str:
        if _ROUNDED_BY_A_SPREADSHEET.fullmatch(row[column]):
            reason = _("A spreadsheet seems to have turned the id {id} into a number. Format the column as text.")
            raise Refused(reason.of(id=row[column]))
        first = self._said.setdefault((column, key), (None, row))[1]
        if first is not row:
            raise Refused(_("{id} is given twice. See: {place}.").of(id=row[column], place=first.place))
        return plain(row[column])

    def _describe(self, model: MeterModel | FanModel, row: Row, values: dict[str, object]) -> None:
        before = {name: getattr(model, name) for name in values}
        try:
            for name, value in values.items():
                said, first = self._said.get((str(model.pk), name), (value, row))
                if said != value:
                    reason = _("The column {column} of model {model} contradicts: {place}.")
                    raise Refused(reason.of(column=name, model=str(model), place=first.place))
                setattr(model, name, value)
            _check(model)
        except Refused:
            vars(model).update(before)  # So that one bad row does not spoil the model's other rows.
            raise
        for name, value in values.items():
            self._said.setdefault((str(model.pk), name), (value, row))


def import_bench_file(lab: Organisation, content: bytes, *, actor: Member) -> None:
    import_bench(lab, read_spreadsheet(content, COLUMNS).rows, actor=actor)


@transaction.atomic
def import_bench(lab: Organisation, rows: Sequence[Row], *, actor: Member) -> None:
    """All of the rows, or none."""
    require_role(actor, lab, *TESTERS)
    lock_lab(lab)
    preview = Preview(lab, rows)
    if preview.problems:
        first = preview.problems[0]
        raise Refused(_("{place}: {problem}").of(place=first.row.place, problem=first.problem))
    for model in [*preview.meter_models.values(), *preview.fan_models.values()]:
        model.save()
    # Written anew, so that two meters can change places in one import.
    Meter.objects.filter(pk__in=[meter.pk for meter in preview.meters]).delete()
    Meter.objects.bulk_create(preview.meters)
    FanModule.objects.filter(pk__in=[fan.pk for fan in preview.fans]).delete()
    FanModule.objects.bulk_create(preview.fans)
    audit(lab, "routeb.bench_imported", actor=actor, meters=len(preview.meters), fans=len(preview.fans))


def _require(row: Row, *columns: str) -> None:
    if empty := [column for column in columns if not row[column]]:
        raise Refused(_("The row lacks: {columns}.").of(columns=empty))


def _panel(cell: str) -> str:
    word = re.sub(r"[\W_]", "", plain(cell).casefold()).replace("錶", "表")
    panel = next((panel.value for panel, pattern in _PANELS.items() if re.fullmatch(pattern, word)), "")
    if cell and not panel:
        raise Refused(_("The panel “{value}” is neither single-phase nor three-phase.").of(value=cell[:60]))
    return panel


def _tolerance(cell: str) -> Decimal | str:
    number = plain(cell).replace(",", ".")
    if cell and not re.fullmatch(r"\d{0,3}\.?\d{1,12}([Ee][-+]?0?\d)?", number):
        raise Refused(_("The tolerance “{value}” is not a decimal such as 0.01.").of(value=cell[:60]))
    return Decimal(number).normalize() if cell else ""


def _check(item: Item) -> None:
    if not str(item).isprintable():
        raise Refused(_("A name or id holds a control character."))
    try:
        item.clean_fields(exclude=["lab", "model"])
    except ValidationError as error:
        name, (message, *_more) = next(iter(error.message_dict.items()))
        label = getattr(item._meta.get_field(name), "verbose_name", name)
        raise Refused(_("{place}: {problem}").of(place=str(label), problem=message)) from None
