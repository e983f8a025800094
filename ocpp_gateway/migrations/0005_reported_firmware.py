from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('ocpp_gateway', '0004_journal_size'),
    ]

    operations = [
        migrations.AddField(
            model_name='run',
            name='reported_firmware',
            field=models.CharField(blank=True, max_length=100),
        ),
    ]
