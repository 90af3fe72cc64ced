from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("evaluation", "0005_failures"),
    ]

    operations = [
        migrations.AddField(
            model_name="failurenotice",
            name="was_live",
            field=models.BooleanField(db_default=True, help_text="False if it was only about a shadow or a rollout"),
        ),
    ]
