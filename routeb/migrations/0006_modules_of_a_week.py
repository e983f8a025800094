from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('routeb', '0005_inbox_addresses'),
    ]

    operations = [
        migrations.AddField(
            model_name='week',
            name='earlier_modules',
            field=models.JSONField(null=True),
        ),
    ]
