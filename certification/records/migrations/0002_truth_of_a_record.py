"""Dates of issue, compromised keys, and withdrawals and corrections that reach every edition and the work order."""

import logging
from datetime import date
from typing import Any
from zipfile import BadZipFile, ZipFile
from zoneinfo import ZoneInfo

from django.db import migrations, models

import certification.records.models.records
from certification.files import MissingFile, open_stored
from certification.models.append_only import drop_triggers

logger = logging.getLogger(__name__)

CUSTOMER = {"customer": "name", "customer_address": "address", "customer_number": "business_number"}
DEVICE = ("name", "manufacturer", "model", "serial_number")


def fill_dates_of_issue(apps: Any, schema_editor: Any) -> None:
    records = apps.get_model("records", "Record")._base_manager
    days = {record.pk: printed_date(record) for record in records.select_related("lab").iterator()}
    drop_triggers(schema_editor.connection.alias)
    for pk, day in days.items():
        records.filter(pk=pk).update(issued_on=day)
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("SET CONSTRAINTS ALL IMMEDIATE")  # It alters no table while checks are pending.


def printed_date(record: Any) -> date:
    """The lab may have changed its zone since. A bundle's members bear the local time that its report prints."""
    try:
        with open_stored(record.bundle_sha256) as file, ZipFile(file) as bundle:
            return date(*bundle.getinfo("report.pdf").date_time[:3])
    except (MissingFile, BadZipFile, KeyError):
        logger.warning("The bundle of report %s is missing or damaged, so its date is by the lab's present zone", record.number)
        return record.signed_at.astimezone(ZoneInfo(record.lab.timezone)).date()


def withdraw_earlier_editions(apps: Any, schema_editor: Any) -> None:
    Record, Withdrawal = apps.get_model("records", "Record"), apps.get_model("records", "Withdrawal")
    withdrawals = Withdrawal._base_manager
    for latest in list(withdrawals.select_related("record")):
        for edition in Record._base_manager.filter(order=latest.record.order_id, withdrawal=None):
            added = withdrawals.create(record=edition, by_id=latest.by_id, reason=latest.reason)
            withdrawals.filter(pk=added.pk).update(at=latest.at)


def carry_to_orders(apps: Any, schema_editor: Any) -> None:
    records = apps.get_model("records", "Record")._base_manager
    orders = apps.get_model("certification", "WorkOrder")._base_manager
    devices = apps.get_model("certification", "Device")._base_manager
    for verdict in ("pass", "fail", "incomplete"):
        orders.filter(pk__in=records.filter(verdict=verdict).values("order")).update(verdict=verdict)
    orders.filter(pk__in=records.exclude(withdrawal=None).values("order")).update(verdict="", report_withdrawn=True)
    for amendment in records.exclude(replaces=None).select_related("replaces").order_by("chain_sequence"):
        before = amendment.replaces.particulars
        changes = {name: value for name, value in amendment.particulars.items() if value.split() != before[name].split()}
        order = orders.get(pk=amendment.order_id)
        order.customer_corrections |= {field: changes[name] for name, field in CUSTOMER.items() if name in changes}
        order.save(update_fields=["customer_corrections"])
        devices.filter(order=order).update(**{name: amendment.particulars[name] for name in DEVICE})


class Migration(migrations.Migration):
    dependencies = [
        ("certification", "0002_report_on_the_order"),
        ("records", "0001_initial"),
    ]

    operations = [
        migrations.RemoveField("signingkey", "subject"),  # It is read from the certificate.
        migrations.AddField("signingkey", "compromised_since", models.DateField(blank=True, null=True)),
        migrations.AddConstraint(
            "signingkey",
            models.CheckConstraint(
                condition=models.Q(compromised_since=None) | models.Q(sealed_key="", replaced_at__isnull=False),
                name="a_compromised_key_cannot_sign",
            ),
        ),
        migrations.AddField("record", "issued_on", models.DateField(null=True)),
        migrations.RunPython(fill_dates_of_issue),
        migrations.AlterField("record", "issued_on", certification.records.models.records.DateOfIssueField()),
        migrations.RunPython(withdraw_earlier_editions),
        migrations.RunPython(carry_to_orders),
    ]
