from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("evaluation", "0001_initial")]
    operations = [
        migrations.RunSQL("ALTER TABLE evaluation_decision ADD COLUMN size integer"),
        migrations.RunSQL("UPDATE evaluation_decision SET size = length(payload)"),
    ]
