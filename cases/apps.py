from django.apps import AppConfig

from accounts.signals import account_changed
from evaluation.signals import current_decisions_written, label_deleting


class CasesConfig(AppConfig):
    name = "cases"

    def ready(self) -> None:
        from cases.receivers import deleted_user_unassign, named_label_protect
        from cases.services.scoring import cases_score

        current_decisions_written.connect(cases_score)
        account_changed.connect(deleted_user_unassign)
        label_deleting.connect(named_label_protect)
