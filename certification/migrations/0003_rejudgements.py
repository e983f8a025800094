
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('certification', '0002_report_on_the_order'),
    ]

    operations = [
        migrations.CreateModel(
            name='Rejudgement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('from_version', models.CharField(max_length=20)),
                ('stored_outcome', models.JSONField()),
                ('result', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='rejudgements', to='certification.result')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
    ]
