from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('routeb', '0007_deliveries'),
    ]

    operations = [
        migrations.AddField(
            model_name='parsedupload',
            name='sole_meter',
            field=models.TextField(default=''),
        ),
    ]
