from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("notifications", "0002_outgoing_events"),
    ]

    operations = [
        migrations.AlterField(
            model_name="notification",
            name="source_type",
            field=models.CharField(
                choices=[
                    ("alert_incident", "Incident"),
                    ("change_request", "Change Request"),
                    ("rule_failure", "Rule Failure"),
                    ("refused_events", "Refused Events"),
                    ("integration_subscription", "Subscription"),
                ],
                max_length=40,
            ),
        ),
    ]
