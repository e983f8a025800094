"""A lab that has chosen its tests and fees does not offer the conformance plan until its manager says so."""

from typing import Any

from django.db import migrations


def close(apps: Any, schema_editor: Any) -> None:
    for lab in apps.get_model("certification", "Organisation").objects.filter(kind="lab"):
        if offers := lab.settings.get("offers"):
            offers["closed"] = [*offers.get("closed", []), "ocpp16"]
            lab.save(update_fields=["settings"])


class Migration(migrations.Migration):
    dependencies = [("ocpp_gateway", "0007_conformance")]
    operations = [migrations.RunPython(close, migrations.RunPython.noop)]
