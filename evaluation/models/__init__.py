from evaluation.models.decision import Decision, Hit, Match, SkippedRule
from evaluation.models.failure import FailureCount, FailureNotice, RefusedEvent
from evaluation.models.label import Label, Marking
from evaluation.models.mention import Mention
from evaluation.models.trial import Trial
from evaluation.models.upload import Upload, UploadPiece

__all__ = [
    "Decision",
    "FailureCount",
    "FailureNotice",
    "Hit",
    "Label",
    "Marking",
    "Match",
    "Mention",
    "RefusedEvent",
    "SkippedRule",
    "Trial",
    "Upload",
    "UploadPiece",
]
