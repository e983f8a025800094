"""A memorandum takes the names that an amendment of its report corrected."""

from typing import Any

from django.db import migrations


def follow_corrections(apps: Any, schema_editor: Any) -> None:
    amended = apps.get_model("records", "Record")._base_manager.exclude(replaces=None).values("campaign")
    memoranda = apps.get_model("routeb", "Memorandum")._base_manager.filter(campaign__in=amended)
    for memorandum in memoranda.select_related("campaign__order__device"):
        order = memorandum.campaign.order
        memorandum.company = order.customer_corrections.get("name", memorandum.company)
        memorandum.module = f"{order.device.manufacturer} {order.device.model}"[:200]
        memorandum.save(update_fields=["company", "module"])


class Migration(migrations.Migration):
    dependencies = [
        ("records", "0002_truth_of_a_record"),
        ("routeb", "0001_initial"),
    ]

    operations = [migrations.RunPython(follow_corrections)]
