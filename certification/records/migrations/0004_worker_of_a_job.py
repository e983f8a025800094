from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('records', '0003_undecided_rechecks'),
    ]

    operations = [
        migrations.AddField(
            model_name='recheck',
            name='worker',
            field=models.CharField(blank=True, max_length=32),
        ),
        migrations.AddField(
            model_name='signing',
            name='worker',
            field=models.CharField(blank=True, max_length=32),
        ),
    ]
