"""Gives 0.1.0's saved data amendments as that release stored them, upgrades it, and prints what is found there."""

import json
import uuid
from zipfile import ZipFile

import django
from django.core.management import call_command
from django.db import IntegrityError, connection
from django.db.migrations.loader import MigrationLoader
from django.db.models import F

from tests.release import releases


def restore_as_it_was():
    from certification.files import put_back
    from certification.models.append_only import install_triggers
    from certification.operations.backup import keys, layout, restoring

    with ZipFile(releases.FOLDER / "0.1.0" / releases.BACKUP) as archive:
        manifest = restoring._checked(archive, lambda name: None)
        migrations = [tuple(each) for each in manifest["migrations"]]
        keys.put_in_home(keys.opened(archive, manifest, None))
        for name in manifest["sha256"]:
            if name.startswith(layout.FILES):
                put_back(name.removeprefix(layout.FILES), archive.open(name))
        restoring._fill_tables(archive, migrations, None, lambda name: None)
    apps = MigrationLoader(connection).project_state(migrations).apps
    amend(apps)
    install_triggers()


def amend(apps):
    def edition(record, number, bundle=None, **corrections):
        """0.1.0 wrote an amendment as one more record, and touched nothing else."""
        record.replaces_id, record.pk, record.number, record.token = record.pk, uuid.uuid4(), number, number
        record.particulars |= corrections
        record.chain_sequence, record.bundle_sha256 = record.chain_sequence + 1, bundle or record.bundle_sha256
        record.save(force_insert=True)
        return record

    records = apps.get_model("records", "Record")._base_manager
    second = edition(records.get(order__plan="route-b"), "B-2", customer="Example Company", model="X2")
    edition(second, "B-3", name="Example Two")
    last = edition(edition(records.get(order__plan="pea-volta"), "P-2", model="M2"), "P-3", model="M3")
    apps.get_model("records", "Withdrawal")._base_manager.update(record=last)
    edition(records.get(order__plan="wallbox"), "W-2", bundle="0" * 64)
    apps.get_model("certification", "Organisation")._base_manager.update(timezone="Pacific/Honolulu")


def findings():
    from certification.records.models import Record, SigningKey, Withdrawal
    from routeb.models import Memorandum

    records = Record.objects.order_by("order__plan", "chain_sequence")
    orders = {record.order.plan: record.order for record in records}
    return {
        "records": [(each.order.plan, each.status, str(each.issued_on)) for each in records],
        "orders": {
            plan: (each.verdict, each.report_withdrawn, each.customer.name, each.device.name, each.device.model)
            for plan, each in orders.items()
        },
        "withdrawals": len(set(Withdrawal.objects.values_list("by", "reason", "at"))),
        "memoranda": [str(each) for each in Memorandum.objects.exclude(campaign=None)],
        "keys": sorted(key.subject for key in SigningKey.objects.all()),
        "is_append_only": not any(map(can_be_changed, (records, Withdrawal.objects.all()))),
    }


def can_be_changed(rows):
    try:
        return rows.update(id=F("id"))
    except IntegrityError:
        return False


if __name__ == "__main__":
    django.setup()
    from certification.tenancy import every_tenant

    restore_as_it_was()
    call_command("prepare", verbosity=0)
    with every_tenant():
        print(json.dumps(findings()))
