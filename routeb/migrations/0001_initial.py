import django.core.validators
import django.db.models.deletion
import routeb.models.rotations
import uuid
from decimal import Decimal
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('certification', '0001_initial'),
        ('inbox', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Feed',
            fields=[
                ('member', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='+', serialize=False, to='certification.member')),
                ('token', models.CharField(default=routeb.models.rotations.new_token, max_length=40, unique=True)),
            ],
        ),
        migrations.CreateModel(
            name='ParsedUpload',
            fields=[
                ('upload', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='parsed', serialize=False, to='inbox.upload')),
                ('columns', models.BinaryField()),
                ('rows', models.PositiveIntegerField()),
                ('unreadable', models.PositiveIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name='Week',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('monday', models.DateField()),
                ('kind', models.CharField(choices=[('rotation', 'Rotation'), ('retest', 'Retest'), ('repeat', 'Repeat')], default='rotation', max_length=10)),
                ('tests', models.JSONField()),
                ('planned', models.JSONField()),
                ('fitted', models.JSONField(default=list)),
                ('client_addresses', models.JSONField(default=list)),
                ('confirmed_by', models.CharField(blank=True, max_length=254)),
                ('confirmed_at', models.DateTimeField(null=True)),
                ('power_off', models.DateTimeField(null=True)),
                ('power_on', models.DateTimeField(null=True)),
                ('cut_attested_by', models.CharField(blank=True, max_length=254)),
                ('imported', models.BooleanField(default=False)),
                ('revision', models.PositiveIntegerField(default=0)),
                ('last_change', models.JSONField(null=True)),
                ('open_flag_count', models.PositiveIntegerField(default=0)),
                ('leased_until', models.DateTimeField(null=True)),
                ('digested_until', models.DateTimeField(null=True)),
                ('silent_meters', models.JSONField(default=list)),
                ('reminded', models.BooleanField(default=False)),
            ],
            options={
                'ordering': ['monday'],
            },
        ),
        migrations.CreateModel(
            name='FanModel',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('brand', models.CharField(max_length=60, verbose_name='FAN brand')),
                ('name', models.CharField(max_length=60, verbose_name='FAN model')),
                ('technology', models.CharField(blank=True, max_length=100, verbose_name='technology')),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
            ],
            options={
                'ordering': ['brand', 'name'],
            },
        ),
        migrations.CreateModel(
            name='FanModule',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('serial', models.CharField(max_length=60, verbose_name='serial number')),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
                ('model', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='modules', to='routeb.fanmodel', verbose_name='FAN model')),
            ],
            options={
                'ordering': ['serial'],
            },
        ),
        migrations.CreateModel(
            name='Memorandum',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('company', models.CharField(max_length=200)),
                ('email', models.EmailField(blank=True, max_length=254)),
                ('module', models.CharField(max_length=200)),
                ('stage', models.CharField(choices=[('passed', 'Test passed'), ('requested', 'Requested'), ('signed', 'In force'), ('revoked', 'Revoked')], default='passed', max_length=10)),
                ('retained_modules', models.JSONField(default=list)),
                ('handed_over_on', models.DateField(null=True)),
                ('firmware_name', models.CharField(blank=True, max_length=255)),
                ('firmware_sha256', models.CharField(blank=True, max_length=64)),
                ('reports_name', models.CharField(blank=True, max_length=255)),
                ('reports_sha256', models.CharField(blank=True, max_length=64)),
                ('number', models.CharField(blank=True, max_length=60)),
                ('signed_on', models.DateField(null=True)),
                ('listed', models.BooleanField(default=False)),
                ('revoked_on', models.DateField(null=True)),
                ('revoked_because', models.TextField(blank=True)),
                ('campaign', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='memorandum', to='certification.campaign')),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
                ('vendor', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
            ],
            options={
                'ordering': ['company', 'module'],
            },
        ),
        migrations.CreateModel(
            name='MeterModel',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('name', models.CharField(max_length=60, verbose_name='meter model')),
                ('maker', models.CharField(blank=True, max_length=100, verbose_name='maker')),
                ('panel', models.CharField(choices=[('single-phase', 'Single-phase'), ('three-phase', 'Three-phase')], default='single-phase', max_length=20, verbose_name='panel')),
                ('tolerance', models.DecimalField(decimal_places=6, default=Decimal('0.01'), help_text="One step of the coarser resolution, the module's or the reference's, and at least 0.01.", max_digits=9, validators=[django.core.validators.MinValueValidator(Decimal('0.01'))], verbose_name='tolerance')),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
            ],
            options={
                'ordering': ['panel', 'name'],
            },
        ),
        migrations.CreateModel(
            name='Meter',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('number', models.CharField(max_length=40, validators=[django.core.validators.RegexValidator('^\\w[^\\s;,"\'<>/\\\\；，]*\\Z', 'A meter id begins with a letter or digit, and has no spaces or separators.')], verbose_name='meter id')),
                ('panel', models.CharField(choices=[('single-phase', 'Single-phase'), ('three-phase', 'Three-phase')], editable=False, max_length=20)),
                ('position', models.PositiveIntegerField(validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(9999)], verbose_name='position')),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
                ('model', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='meters', to='routeb.metermodel', verbose_name='meter model')),
            ],
            options={
                'ordering': ['panel', 'position'],
            },
        ),
        migrations.CreateModel(
            name='Notice',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('code', models.CharField(max_length=20, unique=True)),
                ('cause', models.CharField(choices=[('never-tested', 'The module has never taken this test'), ('new-meter', 'There is a new meter model'), ('new-fan', 'There is a new FAN model')], max_length=20)),
                ('detail', models.TextField(blank=True)),
                ('payer', models.CharField(choices=[('vendor', 'The vendor'), ('utility', 'The utility')], max_length=10)),
                ('issued_on', models.DateField()),
                ('due_on', models.DateField()),
                ('answered_on', models.DateField(null=True)),
                ('memorandum', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='notices', to='routeb.memorandum')),
                ('order', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='notices', to='certification.workorder')),
            ],
            options={
                'ordering': ['issued_on', 'code'],
            },
        ),
        migrations.CreateModel(
            name='Rotation',
            fields=[
                ('campaign', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='rotation', serialize=False, to='certification.campaign')),
                ('company_id', models.CharField(blank=True, max_length=40)),
                ('client_addresses', models.JSONField(default=list)),
                ('interference_accepted_by', models.CharField(blank=True, max_length=254)),
                ('brands_per_week', models.PositiveSmallIntegerField(default=1)),
                ('stored_bench', models.JSONField(default=dict)),
                ('policy', models.JSONField(default=dict)),
                ('timezone', models.CharField(max_length=64)),
                ('modules', models.JSONField(default=dict)),
                ('installed_at', models.DateTimeField(null=True)),
                ('box', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='rotation', to='inbox.dropbox')),
            ],
        ),
        migrations.CreateModel(
            name='Clarification',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('subject', models.JSONField()),
                ('party', models.CharField(max_length=20)),
                ('reason', models.TextField()),
                ('held_on', models.DateField()),
                ('attendees', models.TextField()),
                ('recorded_by', models.CharField(max_length=254)),
                ('recorded_at', models.DateTimeField(auto_now_add=True)),
                ('rotation', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='clarifications', to='routeb.rotation')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='RunningScore',
            fields=[
                ('week', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='running_score', serialize=False, to='routeb.week')),
                ('fingerprint', models.CharField(max_length=64)),
                ('made_at', models.DateTimeField()),
                ('for_lab', models.BinaryField()),
                ('for_vendor', models.BinaryField()),
            ],
        ),
        migrations.AddField(
            model_name='week',
            name='rotation',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='weeks', to='routeb.rotation'),
        ),
        migrations.CreateModel(
            name='ReferenceFile',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('added_by', models.CharField(max_length=254)),
                ('added_at', models.DateTimeField(auto_now_add=True)),
                ('withdrawn_at', models.DateTimeField(null=True)),
                ('withdrawn_because', models.TextField(blank=True)),
                ('name', models.CharField(max_length=255)),
                ('sha256', models.CharField(max_length=64)),
                ('columns_sha256', models.CharField(max_length=64)),
                ('rows', models.PositiveIntegerField()),
                ('notes', models.JSONField(default=list)),
                ('week', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='reference_files', to='routeb.week')),
            ],
            options={
                'ordering': ['added_at', 'id'],
            },
        ),
        migrations.CreateModel(
            name='FlagAnswer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('test', models.CharField(max_length=20)),
                ('flag', models.CharField(max_length=60)),
                ('subjects', models.JSONField()),
                ('failed', models.JSONField(default=list)),
                ('text', models.TextField()),
                ('answered_by', models.CharField(max_length=254)),
                ('answered_at', models.DateTimeField(auto_now_add=True)),
                ('week', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='answers', to='routeb.week')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Exclusion',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('added_by', models.CharField(max_length=254)),
                ('added_at', models.DateTimeField(auto_now_add=True)),
                ('withdrawn_at', models.DateTimeField(null=True)),
                ('withdrawn_because', models.TextField(blank=True)),
                ('start', models.DateTimeField()),
                ('end', models.DateTimeField()),
                ('reason', models.TextField()),
                ('meters', models.JSONField(default=list)),
                ('week', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='exclusions', to='routeb.week')),
            ],
            options={
                'ordering': ['start', 'added_at', 'id'],
            },
        ),
        migrations.CreateModel(
            name='Capture',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('added_by', models.CharField(max_length=254)),
                ('added_at', models.DateTimeField(auto_now_add=True)),
                ('withdrawn_at', models.DateTimeField(null=True)),
                ('withdrawn_because', models.TextField(blank=True)),
                ('name', models.CharField(max_length=255)),
                ('sha256', models.CharField(max_length=64)),
                ('size', models.PositiveBigIntegerField()),
                ('counts_sha256', models.CharField(blank=True, max_length=64)),
                ('packets', models.PositiveBigIntegerField(default=0)),
                ('notes', models.JSONField(default=list)),
                ('problem', models.JSONField(null=True)),
                ('leased_until', models.DateTimeField(null=True)),
                ('week', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='captures', to='routeb.week')),
            ],
            options={
                'ordering': ['added_at', 'id'],
            },
        ),
        migrations.CreateModel(
            name='Booking',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('monday', models.DateField()),
                ('resource', models.CharField(max_length=200)),
                ('lab', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation')),
                ('week', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='bookings', to='routeb.week')),
            ],
        ),
        migrations.CreateModel(
            name='Score',
            fields=[
                ('id', models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ('number', models.PositiveIntegerField()),
                ('fingerprint', models.CharField(max_length=64)),
                ('reason', models.JSONField(null=True)),
                ('summary', models.JSONField()),
                ('content_sha256', models.CharField(max_length=64)),
                ('made_at', models.DateTimeField(auto_now_add=True)),
                ('week', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='scores', to='routeb.week')),
            ],
            options={
                'ordering': ['number'],
            },
        ),
        migrations.CreateModel(
            name='TrialReading',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('meter', models.CharField(max_length=40)),
                ('read_at', models.DateTimeField()),
                ('registers', models.JSONField()),
                ('added_by', models.CharField(max_length=254)),
                ('rotation', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='trial_readings', to='routeb.rotation')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.AddConstraint(
            model_name='fanmodel',
            constraint=models.UniqueConstraint(fields=('lab', 'brand', 'name'), name='one_fan_model_per_name'),
        ),
        migrations.AddConstraint(
            model_name='fanmodule',
            constraint=models.UniqueConstraint(fields=('lab', 'serial'), name='one_fan_module_per_serial'),
        ),
        migrations.AddConstraint(
            model_name='memorandum',
            constraint=models.CheckConstraint(condition=models.Q(('listed', True), ('stage', 'revoked'), _negated=True), name='revoked_memoranda_are_unlisted'),
        ),
        migrations.AddConstraint(
            model_name='memorandum',
            constraint=models.CheckConstraint(condition=models.Q(('signed_on', None), ('stage', 'signed'), _negated=True), name='signed_memoranda_have_a_date'),
        ),
        migrations.AddConstraint(
            model_name='metermodel',
            constraint=models.UniqueConstraint(fields=('lab', 'name'), name='one_meter_model_per_name'),
        ),
        migrations.AddConstraint(
            model_name='metermodel',
            constraint=models.CheckConstraint(condition=models.Q(('tolerance__gte', Decimal('0.01'))), name='tolerance_of_a_hundredth'),
        ),
        migrations.AddConstraint(
            model_name='meter',
            constraint=models.UniqueConstraint(fields=('lab', 'number'), name='one_meter_per_id'),
        ),
        migrations.AddConstraint(
            model_name='meter',
            constraint=models.UniqueConstraint(fields=('lab', 'panel', 'position'), name='one_meter_per_position'),
        ),
        migrations.AddIndex(
            model_name='week',
            index=models.Index(fields=['monday'], name='routeb_week_monday_aaee6b_idx'),
        ),
        migrations.AddConstraint(
            model_name='week',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('power_off', None), ('power_on', None)), models.Q(('power_off__lt', models.F('power_on')), ('power_on__isnull', False)), _connector='OR'), name='power_returns_after_the_cut'),
        ),
        migrations.AddConstraint(
            model_name='exclusion',
            constraint=models.CheckConstraint(condition=models.Q(('start__lt', models.F('end'))), name='exclusions_run_forwards'),
        ),
        migrations.AddConstraint(
            model_name='booking',
            constraint=models.UniqueConstraint(fields=('lab', 'monday', 'resource'), name='no_double_booking'),
        ),
        migrations.AddConstraint(
            model_name='score',
            constraint=models.UniqueConstraint(fields=('week', 'number'), name='one_score_per_number'),
        ),
    ]
