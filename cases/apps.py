from django.apps import AppConfig
from django.db.models.signals import pre_delete

from accounts.signals import account_changed
from evaluation.signals import current_decisions_written


class CasesConfig(AppConfig):
    name = "cases"

    def ready(self) -> None:
        from cases.receivers import deleted_user_unassign, named_label_protect
        from cases.services.scoring import cases_score

        current_decisions_written.connect(cases_score)
        account_changed.connect(deleted_user_unassign)
        pre_delete.connect(named_label_protect, sender="evaluation.Label")
