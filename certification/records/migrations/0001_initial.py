import certification.records.models.records
import django.db.models.deletion
import uuid
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('certification', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Record',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('number', models.CharField(max_length=30)),
                ('token', models.CharField(default=certification.records.models.records.new_token, max_length=40, unique=True)),
                ('verdict', models.CharField(max_length=12)),
                ('why_incomplete', models.TextField(blank=True)),
                ('language', models.CharField(max_length=10)),
                ('is_demonstration', models.BooleanField()),
                ('particulars', models.JSONField()),
                ('search_text', models.TextField()),
                ('why_amended', models.TextField(blank=True)),
                ('signer_name', models.CharField(max_length=254)),
                ('signed_at', models.DateTimeField()),
                ('chain_sequence', models.PositiveBigIntegerField()),
                ('chain_hash', models.CharField(max_length=64)),
                ('evidence_digest', models.CharField(max_length=64)),
                ('report_sha256', models.CharField(db_index=True, max_length=64)),
                ('report_size', models.PositiveBigIntegerField()),
                ('bundle_sha256', models.CharField(max_length=64)),
                ('bundle_size', models.PositiveBigIntegerField()),
                ('campaign', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='records', to='certification.campaign')),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
                ('order', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='records', to='certification.workorder')),
                ('replaces', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='replacement', to='records.record')),
                ('signer', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.member')),
            ],
            options={
                'ordering': ['-signed_at', '-chain_sequence'],
            },
        ),
        migrations.CreateModel(
            name='OutcomeList',
            fields=[
                ('record', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='outcome_list', serialize=False, to='records.record')),
                ('stored', models.JSONField()),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Review',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('agreed', models.BooleanField()),
                ('text', models.TextField(blank=True)),
                ('at', models.DateTimeField(auto_now_add=True)),
                ('auditor', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.member')),
                ('record', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='reviews', to='records.record')),
            ],
            options={
                'ordering': ['at'],
            },
        ),
        migrations.CreateModel(
            name='Answer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('text', models.TextField()),
                ('at', models.DateTimeField(auto_now_add=True)),
                ('manager', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.member')),
                ('query', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='answer', to='records.review')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Signing',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('asked_at', models.DateTimeField(auto_now_add=True)),
                ('state', models.CharField(choices=[('waiting', 'Waiting'), ('working', 'Working'), ('done', 'Done'), ('failed', 'Failed')], db_index=True, default='waiting', max_length=10)),
                ('attempt', models.PositiveIntegerField(default=0)),
                ('outages', models.PositiveIntegerField(default=0)),
                ('leased_until', models.DateTimeField(null=True)),
                ('stage', models.JSONField(null=True)),
                ('percent', models.PositiveSmallIntegerField(default=0)),
                ('findings', models.JSONField(default=list)),
                ('ended_at', models.DateTimeField(null=True)),
                ('verdict', models.CharField(max_length=12)),
                ('language', models.CharField(max_length=10)),
                ('why_incomplete', models.TextField(blank=True)),
                ('why_amended', models.TextField(blank=True)),
                ('corrections', models.JSONField(default=dict)),
                ('actor', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.member')),
                ('campaign', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='signings', to='certification.campaign')),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
                ('record', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='records.record')),
                ('replaces', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='records.record')),
            ],
            options={
                'ordering': ['asked_at'],
            },
        ),
        migrations.CreateModel(
            name='SigningKey',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('certificate', models.TextField()),
                ('issuers', models.TextField(blank=True)),
                ('sealed_key', models.TextField(blank=True)),
                ('subject', models.TextField()),
                ('fingerprint', models.CharField(max_length=64)),
                ('valid_from', models.DateTimeField()),
                ('valid_until', models.DateTimeField()),
                ('added_at', models.DateTimeField(auto_now_add=True)),
                ('replaced_at', models.DateTimeField(blank=True, null=True)),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
            ],
            options={
                'ordering': ['-added_at'],
            },
        ),
        migrations.AddField(
            model_name='record',
            name='key',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='records.signingkey'),
        ),
        migrations.CreateModel(
            name='Withdrawal',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reason', models.TextField()),
                ('at', models.DateTimeField(auto_now_add=True)),
                ('by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.member')),
                ('record', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='withdrawal', to='records.record')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='Recheck',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('asked_at', models.DateTimeField(auto_now_add=True)),
                ('state', models.CharField(choices=[('waiting', 'Waiting'), ('working', 'Working'), ('done', 'Done'), ('failed', 'Failed')], db_index=True, default='waiting', max_length=10)),
                ('attempt', models.PositiveIntegerField(default=0)),
                ('outages', models.PositiveIntegerField(default=0)),
                ('leased_until', models.DateTimeField(null=True)),
                ('stage', models.JSONField(null=True)),
                ('percent', models.PositiveSmallIntegerField(default=0)),
                ('findings', models.JSONField(default=list)),
                ('ended_at', models.DateTimeField(null=True)),
                ('authentic', models.BooleanField(default=False)),
                ('reproduced', models.BooleanField(default=False)),
                ('actor', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.member')),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
                ('record', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='rechecks', to='records.record')),
            ],
            options={
                'ordering': ['asked_at'],
                'constraints': [models.UniqueConstraint(condition=models.Q(('state__in', ('waiting', 'working'))), fields=('record',), name='one_recheck_at_a_time')],
            },
        ),
        migrations.AddIndex(
            model_name='review',
            index=models.Index(condition=models.Q(('agreed', False)), fields=['record'], name='queries_of_auditors'),
        ),
        migrations.AddConstraint(
            model_name='review',
            constraint=models.CheckConstraint(condition=models.Q(('agreed', True), models.Q(('text', ''), _negated=True), _connector='OR'), name='a_query_has_a_question'),
        ),
        migrations.AddConstraint(
            model_name='signing',
            constraint=models.UniqueConstraint(condition=models.Q(('state__in', ('waiting', 'working'))), fields=('campaign',), name='one_signing_at_a_time'),
        ),
        migrations.AddConstraint(
            model_name='signingkey',
            constraint=models.UniqueConstraint(condition=models.Q(('replaced_at', None)), fields=('lab',), name='one_current_key_per_lab'),
        ),
        migrations.AddConstraint(
            model_name='signingkey',
            constraint=models.UniqueConstraint(fields=('fingerprint',), name='one_key_per_certificate'),
        ),
        migrations.AddIndex(
            model_name='record',
            index=models.Index(fields=['lab', '-signed_at', '-chain_sequence', 'order', 'id'], name='register_of_a_lab'),
        ),
        migrations.AddConstraint(
            model_name='record',
            constraint=models.UniqueConstraint(fields=('lab', 'number'), name='one_record_per_number'),
        ),
        migrations.AddConstraint(
            model_name='record',
            constraint=models.UniqueConstraint(condition=models.Q(('replaces', None)), fields=('campaign',), name='one_original_per_campaign'),
        ),
        migrations.AddConstraint(
            model_name='record',
            constraint=models.CheckConstraint(condition=models.Q(('verdict__in', ['pass', 'fail']), models.Q(('verdict', 'incomplete'), models.Q(('why_incomplete', ''), _negated=True)), _connector='OR'), name='an_incomplete_record_says_why'),
        ),
    ]
