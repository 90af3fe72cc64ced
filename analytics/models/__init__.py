from typing import TYPE_CHECKING

from analytics.models.alert import Alert, Incident
from analytics.models.quality_pair import QualityPair
from core.moved import old_names_of

__all__ = ["Alert", "Incident", "QualityPair"]

if not TYPE_CHECKING:  # which would otherwise accept any name
    __getattr__ = old_names_of(__name__)
