import django.db.models.deletion
import uuid
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('certification', '0005_quotas'),
        ('inbox', '0002_boxes_of_a_lab'),
        ('routeb', '0006_modules_of_a_week'),
    ]

    operations = [
        migrations.RemoveField(
            model_name='week',
            name='reminded',
        ),
        migrations.AddField(
            model_name='capture',
            name='upload',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='inbox.upload'),
        ),
        migrations.AddField(
            model_name='notice',
            name='withdrawn_because',
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name='referencefile',
            name='mapping',
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name='referencefile',
            name='sources_sha256',
            field=models.CharField(blank=True, max_length=64),
        ),
        migrations.AddField(
            model_name='referencefile',
            name='upload',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='inbox.upload'),
        ),
        migrations.AddField(
            model_name='referencefile',
            name='was_misread',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='week',
            name='collected_up_to',
            field=models.PositiveBigIntegerField(default=0),
        ),
        migrations.AddField(
            model_name='week',
            name='coverage',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='week',
            name='open_until',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='week',
            name='warnings',
            field=models.JSONField(default=dict),
        ),
        migrations.CreateModel(
            name='Delivery',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('is_capture', models.BooleanField()),
                ('first', models.DateTimeField(null=True)),
                ('last', models.DateTimeField(db_index=True, null=True)),
                ('problem', models.JSONField(null=True)),
                ('upload', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='delivery', to='inbox.upload')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='ExportFormat',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('mapping', models.JSONField()),
                ('sample_name', models.CharField(max_length=255)),
                ('sample_sha256', models.CharField(max_length=64)),
                ('saved_by', models.CharField(max_length=254)),
                ('saved_at', models.DateTimeField(auto_now_add=True)),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
            ],
            options={
                'ordering': ['-saved_at', 'id'],
            },
        ),
    ]
