from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('routeb', '0004_lease_owners'),
    ]

    operations = [
        migrations.AddField(
            model_name='week',
            name='inbox_addresses',
            field=models.JSONField(null=True),
        ),
    ]
