from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='Pulse',
            fields=[
                ('id', models.UUIDField(primary_key=True, serialize=False)),
                ('service', models.CharField(choices=[('web', 'Pages and API'), ('gateway', 'Charger gateway'), ('worker', 'Scoring, signing and mail'), ('case-worker', 'Charger cases'), ('beat', 'Scheduler'), ('ftp', 'FTP server')], max_length=20)),
                ('since', models.DateTimeField()),
                ('seen_at', models.DateTimeField()),
                ('clock_ahead', models.FloatField()),
            ],
        ),
    ]
