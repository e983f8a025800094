from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('ocpp_gateway', '0006_platforms'),
    ]

    operations = [
        migrations.AddField(
            model_name='charger',
            name='trial_digests',
            field=models.TextField(blank=True, db_default=''),
        ),
        migrations.AddField(
            model_name='gateway',
            name='untrusted_port',
            field=models.PositiveIntegerField(db_default=0),
        ),
    ]
