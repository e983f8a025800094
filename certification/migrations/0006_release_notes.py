from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('certification', '0005_quotas'),
    ]

    operations = [
        migrations.AddField(
            model_name='workorder',
            name='release_notes',
            field=models.TextField(blank=True),
        ),
    ]
