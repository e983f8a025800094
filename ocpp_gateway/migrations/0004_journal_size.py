from django.db import migrations, models

_MEASURE = """
UPDATE ocpp_gateway_checkpoint SET journal_size = (
    SELECT COALESCE(SUM(LENGTH(data) + 100), 0) FROM ocpp_gateway_journalentry AS entry
    WHERE entry.charger_id = ocpp_gateway_checkpoint.charger_id
)
"""


class Migration(migrations.Migration):
    dependencies = [("ocpp_gateway", "0003_freeze_cases")]

    operations = [
        migrations.AddField(model_name="checkpoint", name="journal_size", field=models.BigIntegerField(default=0)),
        migrations.RunSQL(_MEASURE, migrations.RunSQL.noop),
    ]
