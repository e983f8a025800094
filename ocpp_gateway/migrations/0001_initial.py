import django.db.models.deletion
import uuid
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('certification', '0001_initial'),
        ('inbox', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Charger',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('purpose', models.CharField(choices=[('rehearsal', 'Rehearsal'), ('official', 'Official')], max_length=10)),
                ('authentication', models.CharField(choices=[('basic', 'Identity and key (Basic authentication)'), ('secret-identity', 'Secret identity, for a charger that cannot send a key'), ('first-comer', 'The first charger to connect')], max_length=20)),
                ('identity', models.CharField(blank=True, max_length=200)),
                ('sealed_secret', models.TextField()),
                ('identity_digest', models.CharField(db_index=True, max_length=64)),
                ('credential_digest', models.CharField(max_length=64, unique=True)),
                ('is_held', models.BooleanField(default=False)),
                ('connection', models.CharField(blank=True, max_length=32)),
                ('gateway', models.CharField(blank=True, max_length=32)),
                ('connected_at', models.DateTimeField(blank=True, null=True)),
                ('peer', models.CharField(blank=True, max_length=64)),
                ('is_secure', models.BooleanField(default=False)),
                ('order', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='chargers', to='certification.workorder')),
            ],
        ),
        migrations.CreateModel(
            name='Gateway',
            fields=[
                ('id', models.CharField(max_length=32, primary_key=True, serialize=False)),
                ('place', models.CharField(max_length=300)),
                ('seen_at', models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name='Checkpoint',
            fields=[
                ('charger', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='+', serialize=False, to='ocpp_gateway.charger')),
                ('snapshot', models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name='FindingGroup',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('rule', models.CharField(max_length=60)),
                ('action', models.TextField(blank=True)),
                ('field', models.TextField(blank=True)),
                ('example', models.JSONField()),
                ('count', models.BigIntegerField()),
                ('first_position', models.BigIntegerField()),
                ('last_position', models.BigIntegerField()),
                ('charger', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='findings', to='ocpp_gateway.charger')),
            ],
        ),
        migrations.CreateModel(
            name='Handshake',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('is_ambiguous', models.BooleanField(default=False)),
                ('rule', models.CharField(max_length=60)),
                ('values', models.JSONField(default=dict)),
                ('peer', models.CharField(max_length=64)),
                ('path', models.CharField(blank=True, max_length=200)),
                ('is_secure', models.BooleanField(default=False)),
                ('count', models.BigIntegerField(default=1)),
                ('first_at', models.DateTimeField()),
                ('last_at', models.DateTimeField(db_index=True)),
                ('charger', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='handshakes', to='ocpp_gateway.charger')),
            ],
            options={
                'ordering': ['-last_at'],
            },
        ),
        migrations.CreateModel(
            name='JournalEntry',
            fields=[
                ('pk', models.CompositePrimaryKey('charger', 'position', blank=True, editable=False, primary_key=True, serialize=False)),
                ('position', models.BigIntegerField()),
                ('milliseconds', models.BigIntegerField()),
                ('kind', models.CharField(max_length=12)),
                ('data', models.BinaryField()),
                ('charger', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='ocpp_gateway.charger')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Run',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('number', models.PositiveIntegerField()),
                ('is_simulated', models.BooleanField(default=False)),
                ('stored_terms', models.JSONField()),
                ('cases', models.JSONField()),
                ('is_attended', models.BooleanField(default=True)),
                ('rig_url', models.CharField(blank=True, max_length=200)),
                ('reason', models.TextField(blank=True)),
                ('started_at', models.DateTimeField()),
                ('first_position', models.BigIntegerField()),
                ('case', models.CharField(blank=True, max_length=20)),
                ('case_started_at', models.DateTimeField(blank=True, null=True)),
                ('is_asking', models.BooleanField(default=False)),
                ('has_asked', models.BooleanField(default=False)),
                ('worker', models.CharField(blank=True, max_length=32)),
                ('due_at', models.DateTimeField()),
                ('lost_workers', models.PositiveIntegerField(default=0)),
                ('cancelled_by', models.CharField(blank=True, max_length=300)),
                ('cancelled_at', models.DateTimeField(blank=True, null=True)),
                ('ended_at', models.DateTimeField(blank=True, null=True)),
                ('last_position', models.BigIntegerField(blank=True, null=True)),
                ('left_undone', models.TextField(blank=True)),
                ('verdict', models.CharField(blank=True, max_length=12)),
                ('campaign', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='charger_runs', to='certification.campaign')),
                ('charger', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='runs', to='ocpp_gateway.charger')),
                ('drop_box', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='charger_run', to='inbox.dropbox')),
                ('started_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.member')),
            ],
            options={
                'ordering': ['number'],
            },
        ),
        migrations.CreateModel(
            name='Attempt',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('case', models.CharField(max_length=20)),
                ('verdict', models.CharField(max_length=12)),
                ('stored_outcome', models.JSONField()),
                ('started_at', models.DateTimeField()),
                ('ended_at', models.DateTimeField()),
                ('result', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.result')),
                ('run', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='attempts', to='ocpp_gateway.run')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Attachment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('position', models.BigIntegerField()),
                ('name', models.CharField(max_length=255)),
                ('sha256', models.CharField(max_length=64)),
                ('size', models.PositiveBigIntegerField()),
                ('run', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='attachments', to='ocpp_gateway.run')),
            ],
            options={
                'ordering': ['position'],
            },
        ),
        migrations.CreateModel(
            name='SealedCommand',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('position', models.BigIntegerField()),
                ('sealed', models.TextField()),
                ('charger', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='ocpp_gateway.charger')),
            ],
        ),
        migrations.CreateModel(
            name='AddressRuling',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('peer', models.CharField(max_length=64)),
                ('reason', models.TextField()),
                ('ruled_by', models.CharField(max_length=300)),
                ('ruled_at', models.DateTimeField(auto_now_add=True)),
                ('campaign', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='address_rulings', to='certification.campaign')),
            ],
            options={
                'ordering': ['id'],
                'constraints': [models.UniqueConstraint(fields=('campaign', 'peer'), name='one_ruling_per_address')],
            },
        ),
        migrations.AddConstraint(
            model_name='charger',
            constraint=models.UniqueConstraint(fields=('order', 'purpose'), name='one_charger_per_purpose'),
        ),
        migrations.AddConstraint(
            model_name='findinggroup',
            constraint=models.UniqueConstraint(fields=('charger', 'rule', 'action', 'field'), name='one_group_per_field'),
        ),
        migrations.AddIndex(
            model_name='run',
            index=models.Index(condition=models.Q(('ended_at', None)), fields=['due_at'], name='runs_in_progress'),
        ),
        migrations.AddConstraint(
            model_name='run',
            constraint=models.UniqueConstraint(fields=('charger', 'number'), name='one_run_per_number'),
        ),
        migrations.AddConstraint(
            model_name='run',
            constraint=models.UniqueConstraint(condition=models.Q(('ended_at', None)), fields=('charger',), name='one_run_per_charger'),
        ),
        migrations.AddConstraint(
            model_name='attempt',
            constraint=models.UniqueConstraint(fields=('run', 'case'), name='one_attempt_per_run_and_case'),
        ),
    ]
