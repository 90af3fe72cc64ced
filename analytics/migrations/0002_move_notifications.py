"""Gives up two models to the notifications app. Their tables stay as they are."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("analytics", "0001_initial"),
    ]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RemoveField(
                    model_name="reading",
                    name="notification",
                ),
                migrations.RemoveField(
                    model_name="reading",
                    name="org",
                ),
                migrations.RemoveField(
                    model_name="reading",
                    name="user",
                ),
                migrations.DeleteModel(
                    name="Notification",
                ),
                migrations.DeleteModel(
                    name="Reading",
                ),
            ]
        )
    ]
