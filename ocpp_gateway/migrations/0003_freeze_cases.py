"""Gives the campaigns and runs of 0.1.0 the list of cases that it had, and each run the device that it tested."""

from typing import Any

from django.db import migrations

_WALLBOX = {"A": 5, "B": 1, "C": 3, "D": 6, "E": 11}
_CASES = {
    "pea-volta": [f"PEA-{number:02}" for number in range(1, 28)],
    "wallbox": [f"{group}.{number}" for group, count in _WALLBOX.items() for number in range(1, count + 1)],
}
# A run's terms hold these as the order then gave them, unless the vendor declared other words for the boot.
_IN_TERMS = {"manufacturer": "vendor", "model": "model", "serial_number": "serial", "firmware": "firmware"}


def freeze(apps: Any, schema_editor: Any) -> None:
    for campaign in apps.get_model("certification", "Campaign").objects.filter(order__plan__in=_CASES):
        if terms := campaign.terms.get("bench"):
            terms["cases"] = _CASES[terms["plan"]]
            campaign.save(update_fields=["terms"])
    for run in apps.get_model("ocpp_gateway", "Run").objects.select_related("campaign", "charger__order__device"):
        run.stored_terms["cases"] = _CASES[run.stored_terms["plan"]]
        run.device = run.campaign.device if run.campaign else _rehearsed(run.charger.order.device, run.stored_terms)
        run.save(update_fields=["stored_terms", "device"])


def _rehearsed(device: Any, terms: dict[str, Any]) -> dict[str, Any]:
    names = {
        name: getattr(device, name) if device.features.get(f"boot_{key}") else terms["device"][key]
        for name, key in _IN_TERMS.items()
    }
    features = {name: terms["features"].get(name, value) for name, value in device.features.items()}
    return {"name": device.name, **names, "features": features}


class Migration(migrations.Migration):
    dependencies = [("ocpp_gateway", "0002_revisions")]
    operations = [migrations.RunPython(freeze, migrations.RunPython.noop)]
