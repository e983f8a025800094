"""The columns that follow a work order's records. The records' own migration fills them."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("certification", "0001_initial")]

    operations = [
        migrations.AddField("workorder", "verdict", models.CharField(blank=True, max_length=12)),
        migrations.AddField("workorder", "report_withdrawn", models.BooleanField(default=False)),
        migrations.AddField("workorder", "customer_corrections", models.JSONField(blank=True, default=dict)),
    ]
