"""A lab's bench as it is today. No campaign notices an edit: each has its own copy."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.models import TESTERS, Member, Organisation
from certification.pages.spreadsheets import Rows
from certification.refusal import Refused
from certification.text import _
from routeb.judging.bench import Bench, BenchFan, BenchMeter, natural_order
from routeb.models import FanModel, FanModule, Meter, MeterModel

Item = MeterModel | Meter | FanModel | FanModule


def bench_of(lab: Organisation) -> Bench:
    meter_models = sorted(MeterModel.objects.filter(lab=lab), key=lambda each: (each.panel, natural_order(each.name)))
    fan_models = sorted(FanModel.objects.filter(lab=lab), key=lambda each: natural_order(str(each)))
    fans = sorted(FanModule.objects.filter(lab=lab).select_related("model"), key=lambda fan: natural_order(fan.serial))
    return Bench(
        tuple(model.name for model in meter_models),
        tuple((model.brand, model.name) for model in fan_models),
        tuple(
            BenchMeter(meter.number, meter.model.name, meter.panel, meter.position, meter.model.spelled_tolerance)
            for meter in Meter.objects.filter(lab=lab).select_related("model")
        ),
        tuple(BenchFan(fan.serial, fan.model.brand, fan.model.name) for fan in fans),
    )


@transaction.atomic
def save_item(item: Item, *, actor: Member) -> None:
    require_role(actor, item.lab, *TESTERS)
    lock_lab(item.lab)
    put(item)
    audit(item.lab, "routeb.bench_saved", actor=actor, item=str(item))


@transaction.atomic
def remove_item(item: Item, *, actor: Member) -> None:
    require_role(actor, item.lab, *TESTERS)
    lock_lab(item.lab)
    if isinstance(item, MeterModel) and item.meters.exists():
        raise Refused(_("Remove this model's meters first."))
    if isinstance(item, FanModel) and item.modules.exists():
        raise Refused(_("Remove this model's FAN modules first."))
    audit(item.lab, "routeb.bench_removed", actor=actor, item=str(item))
    item.delete()


def put(item: Item) -> None:
    """Saves under the lab's lock, or says which other item is in the way."""
    others: QuerySet[Any] = type(item).objects.filter(lab=item.lab).exclude(pk=item.pk)
    if isinstance(item, MeterModel):
        taken = others.filter(name__iexact=item.name)
        if item.meters.exclude(panel=item.panel).exists():
            raise Refused(_("The meters of model {model} sit on the other panel.").of(model=item.name))
    elif isinstance(item, Meter):
        item.panel = item.model.panel
        taken = others.filter(number=item.number)
        if neighbour := others.filter(panel=item.panel, position=item.position).first():
            reason = _("Position {position} of that panel holds meter {meter}.")
            raise Refused(reason.of(position=item.position, meter=neighbour.number))
    elif isinstance(item, FanModel):
        # A brand in two spellings would be given two weeks.
        sibling = others.filter(brand__iexact=item.brand).first()
        item.brand = sibling.brand if sibling else item.brand
        taken = others.filter(brand=item.brand, name__iexact=item.name)
    else:
        taken = others.filter(serial__iexact=item.serial)
    if taken.exists():
        raise Refused(_("{item} is on the bench already.").of(item=str(item)))
    item.save()


def bench_sheets(lab: Organisation) -> dict[str, Rows]:
    """In the columns that the import reads."""
    meters = [
        (each.number, each.model.name, each.panel, each.position, each.model.spelled_tolerance, each.model.maker)
        for each in Meter.objects.filter(lab=lab).select_related("model")
    ]
    fans = [
        (each.serial, each.model.brand, each.model.name, each.model.technology)
        for each in FanModule.objects.filter(lab=lab).select_related("model")
    ]
    return {
        "Meters": [("meter_id", "meter_model", "panel", "position", "tolerance", "maker"), *meters],
        "FAN modules": [("fan_serial", "fan_brand", "fan_model", "technology"), *fans],
    }
