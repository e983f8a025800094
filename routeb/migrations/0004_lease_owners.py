from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('routeb', '0003_reader_version'),
    ]

    operations = [
        migrations.AddField(
            model_name='capture',
            name='worker',
            field=models.CharField(blank=True, max_length=32),
        ),
        migrations.AddField(
            model_name='week',
            name='worker',
            field=models.CharField(blank=True, max_length=32),
        ),
    ]
