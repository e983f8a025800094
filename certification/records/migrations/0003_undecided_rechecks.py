
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('records', '0002_truth_of_a_record'),
    ]

    operations = [
        migrations.AddField(
            model_name='recheck',
            name='notes',
            field=models.JSONField(default=list),
        ),
        migrations.AlterField(
            model_name='recheck',
            name='reproduced',
            field=models.BooleanField(default=False, null=True),
        ),
    ]
