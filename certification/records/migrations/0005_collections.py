import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('records', '0004_worker_of_a_job'),
    ]

    operations = [
        migrations.CreateModel(
            name='Collection',
            fields=[
                ('record', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='collection', serialize=False, to='records.record')),
            ],
        ),
    ]
