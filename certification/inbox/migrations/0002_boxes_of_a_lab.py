from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def fill_labs(apps: Any, schema_editor: Any) -> None:
    boxes, orders = apps.get_model('inbox', 'DropBox'), apps.get_model('certification', 'WorkOrder')
    boxes._base_manager.update(lab=orders._base_manager.filter(pk=models.OuterRef('order')).values('lab'))
    schema_editor.connection.check_constraints(['inbox_dropbox'])  # PostgreSQL alters no table with checks pending.


class Migration(migrations.Migration):

    dependencies = [
        ('certification', '0005_quotas'),
        ('inbox', '0001_initial'),
    ]

    operations = [
        migrations.AddField(
            model_name='dropbox',
            name='lab',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation'),
        ),
        migrations.RunPython(fill_labs, migrations.RunPython.noop),
        migrations.AlterField(
            model_name='dropbox',
            name='lab',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='certification.organisation'),
        ),
        migrations.AlterField(
            model_name='dropbox',
            name='order',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='drop_boxes', to='certification.workorder'),
        ),
    ]
