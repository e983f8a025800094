
import django.db.models.deletion
import uuid
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('certification', '0001_initial'),
        ('ocpp_gateway', '0001_initial'),
    ]

    operations = [
        migrations.AddField(
            model_name='run',
            name='device',
            field=models.JSONField(default=dict),
        ),
        migrations.CreateModel(
            name='PlanRevision',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('plan', models.CharField(max_length=40)),
                ('name', models.CharField(max_length=80)),
                ('date', models.DateField()),
                ('stored', models.JSONField()),
                ('saved_at', models.DateTimeField(auto_now=True)),
                ('is_used', models.BooleanField(default=False)),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
            ],
            options={
                'ordering': ['-date', '-saved_at'],
                'constraints': [models.UniqueConstraint(fields=('lab', 'plan', 'name'), name='one_revision_per_name')],
            },
        ),
    ]
