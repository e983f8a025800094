
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('routeb', '0002_corrected_names'),
    ]

    operations = [
        migrations.AddField(
            model_name='parsedupload',
            name='reader',
            field=models.CharField(default='', max_length=64),
        ),
        migrations.AddField(
            model_name='referencefile',
            name='reader',
            field=models.CharField(default='', max_length=64),
        ),
    ]
