from cases.models.alert_link import AlertLink
from cases.models.case import Case
from cases.models.entry import CaseEntry

__all__ = ["AlertLink", "Case", "CaseEntry"]
