from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('operations', '0002_recovery_key'),
    ]

    operations = [
        migrations.AlterModelTable(name='pulse', table='operations_pulse'),
        migrations.RenameModel(old_name='Pulse', new_name='Heartbeat'),
    ]
