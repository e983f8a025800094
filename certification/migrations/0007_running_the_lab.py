import django.db.models.deletion
import uuid
from typing import Any
from django.db import migrations, models


STATUS_CHANGES = (
    "order.submitted order.returned order.rejected order.accepted order.samples_received order.withdrawn "
    "order.forfeited campaign.started campaign.replaced review.submitted review.sent_back record.signed"
)


def date_the_statuses(apps: Any, schema_editor: Any) -> None:
    entries = apps.get_model("certification", "AuditEntry")._base_manager
    changes = entries.filter(order=models.OuterRef("pk"), action__in=STATUS_CHANGES.split()).order_by("-sequence")
    orders = apps.get_model("certification", "WorkOrder")._base_manager
    orders.update(status_since=models.Subquery(changes.values("at")[:1]))


class Migration(migrations.Migration):

    dependencies = [
        ('certification', '0006_release_notes'),
    ]

    operations = [
        migrations.CreateModel(
            name='Bay',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('name', models.CharField(max_length=60, verbose_name='name')),
                ('rig_url', models.CharField(blank=True, max_length=200, verbose_name='EV rig')),
                ('is_retired', models.BooleanField(default=False, verbose_name='no longer in use')),
            ],
            options={
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='Booking',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('starts_at', models.DateTimeField()),
                ('ends_at', models.DateTimeField(db_index=True)),
            ],
            options={
                'ordering': ['starts_at'],
            },
        ),
        migrations.CreateModel(
            name='Instrument',
            fields=[
                ('kind', models.CharField(choices=[('rig', 'EV rig'), ('reference-meter', 'Reference meter'), ('load', 'Electrical load'), ('sniffer', 'Sniffer'), ('bench-meter', 'Bench meter'), ('other', 'Other instrument')], max_length=20, verbose_name='kind')),
                ('name', models.CharField(max_length=100, verbose_name='name')),
                ('serial', models.CharField(max_length=60, verbose_name='serial number')),
                ('due_on', models.DateField(blank=True, null=True)),
                ('certificate_name', models.CharField(blank=True, max_length=255)),
                ('certificate_sha256', models.CharField(blank=True, max_length=64)),
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('bench', models.CharField(blank=True, max_length=40)),
                ('fault', models.TextField(blank=True)),
                ('allowed_until', models.DateField(blank=True, null=True)),
                ('allowed_by', models.CharField(blank=True, max_length=254)),
                ('allowed_because', models.TextField(blank=True)),
                ('reminded_on', models.DateField(blank=True, null=True)),
            ],
            options={
                'ordering': ['kind', 'name', 'serial'],
            },
        ),
        migrations.CreateModel(
            name='InstrumentUse',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('rig', 'EV rig'), ('reference-meter', 'Reference meter'), ('load', 'Electrical load'), ('sniffer', 'Sniffer'), ('bench-meter', 'Bench meter'), ('other', 'Other instrument')], max_length=20, verbose_name='kind')),
                ('name', models.CharField(max_length=100, verbose_name='name')),
                ('serial', models.CharField(max_length=60, verbose_name='serial number')),
                ('due_on', models.DateField(blank=True, null=True)),
                ('certificate_name', models.CharField(blank=True, max_length=255)),
                ('certificate_sha256', models.CharField(blank=True, max_length=64)),
                ('occasion', models.JSONField()),
                ('used_on', models.DateField()),
                ('allowed_by', models.CharField(blank=True, max_length=254)),
                ('allowed_because', models.TextField(blank=True)),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='LabFile',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('description', models.CharField(max_length=200)),
                ('name', models.CharField(max_length=255)),
                ('sha256', models.CharField(max_length=64)),
                ('size', models.PositiveBigIntegerField()),
                ('added_at', models.DateTimeField(auto_now_add=True)),
            ],
            options={
                'ordering': ['added_at'],
            },
        ),
        migrations.AddField(
            model_name='document',
            name='is_removed',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='invitation',
            name='ending',
            field=models.CharField(blank=True, choices=[('used', 'This invitation has been used. If that was you, sign in.'), ('revoked', 'This invitation was withdrawn.'), ('replaced', "A newer invitation took this one's place. Use its link."), ('stepped-down', 'This invitation ended because someone who knew its link left that role.')], max_length=20),
        ),
        migrations.AddField(
            model_name='member',
            name='authorised_plans',
            field=models.JSONField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name='message',
            name='file_name',
            field=models.CharField(blank=True, max_length=255),
        ),
        migrations.AddField(
            model_name='message',
            name='file_sha256',
            field=models.CharField(blank=True, max_length=64),
        ),
        migrations.AddField(
            model_name='message',
            name='file_size',
            field=models.PositiveBigIntegerField(default=0),
        ),
        migrations.AddField(
            model_name='organisation',
            name='former_ids',
            field=models.JSONField(blank=True, default=list),
        ),
        migrations.AddField(
            model_name='workorder',
            name='assignee',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.member'),
        ),
        migrations.AddField(
            model_name='workorder',
            name='due_on',
            field=models.DateField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name='workorder',
            name='may_be_listed',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='workorder',
            name='samples_returned_on',
            field=models.DateField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name='workorder',
            name='samples_returned_to',
            field=models.CharField(blank=True, max_length=400),
        ),
        migrations.AddField(
            model_name='workorder',
            name='status_since',
            field=models.DateTimeField(blank=True, null=True),
        ),
        migrations.AddIndex(
            model_name='result',
            index=models.Index(condition=models.Q(('verdict', 'fail')), fields=['campaign', 'key'], name='failed_results'),
        ),
        migrations.AddField(
            model_name='bay',
            name='lab',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation'),
        ),
        migrations.AddField(
            model_name='booking',
            name='bay',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='bookings', to='certification.bay'),
        ),
        migrations.AddField(
            model_name='booking',
            name='order',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='bookings', to='certification.workorder'),
        ),
        migrations.AddField(
            model_name='instrument',
            name='bay',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='instruments', to='certification.bay'),
        ),
        migrations.AddField(
            model_name='instrument',
            name='lab',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation'),
        ),
        migrations.AddField(
            model_name='instrumentuse',
            name='campaign',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='instrument_uses', to='certification.campaign'),
        ),
        migrations.AddField(
            model_name='instrumentuse',
            name='instrument',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='uses', to='certification.instrument'),
        ),
        migrations.AddField(
            model_name='labfile',
            name='added_by',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.member'),
        ),
        migrations.AddField(
            model_name='labfile',
            name='order',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='lab_files', to='certification.workorder'),
        ),
        migrations.AddField(
            model_name='labfile',
            name='vendor',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation'),
        ),
        migrations.AddConstraint(
            model_name='bay',
            constraint=models.UniqueConstraint(fields=('lab', 'name'), name='one_bay_per_name'),
        ),
        migrations.AddConstraint(
            model_name='booking',
            constraint=models.CheckConstraint(condition=models.Q(('starts_at__lt', models.F('ends_at'))), name='a_booking_takes_time'),
        ),
        migrations.AddConstraint(
            model_name='instrument',
            constraint=models.UniqueConstraint(fields=('lab', 'kind', 'serial'), name='one_instrument_per_serial'),
        ),
        migrations.AddConstraint(
            model_name='instrument',
            constraint=models.CheckConstraint(condition=models.Q(('bay', None), ('bench', ''), _connector='OR'), name='an_instrument_has_one_place'),
        ),
        migrations.RunPython(date_the_statuses, migrations.RunPython.noop),
    ]
