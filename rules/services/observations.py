"""Remembers which fields events have had. This is bookkeeping, not a change: it is not audited, and never fails."""

import logging
from functools import lru_cache

from django.db import DatabaseError

from rules.models import Observation
from rules.models.field_type import MAX_PATH_LENGTH
from rules.services.policies import CACHED_ORGANISATIONS

logger = logging.getLogger(__name__)

# Events whose keys are themselves data (ids, say) would otherwise grow the table without end.
MAX_OBSERVATIONS = 5000

Pair = tuple[str, str]


@lru_cache(maxsize=CACHED_ORGANISATIONS)
def _stored(org_id: int) -> set[Pair]:
    """The pairs that this process knows to be stored."""
    return set()


forget_observations = _stored.cache_clear


def observations_record(org_id: int, pairs: set[Pair]) -> None:
    """Call it outside any transaction. It queries only when this process meets a pair for the first time."""
    stored = _stored(org_id)
    if pairs <= stored or len(stored) >= MAX_OBSERVATIONS:
        return
    new = {pair for pair in pairs - stored if len(pair[0]) <= MAX_PATH_LENGTH}
    if not new:
        return
    observations = Observation.objects.for_org(org_id)
    try:
        stored.update(list(observations.values_list("path", "json_type")))
        admitted = sorted(new - stored)[: max(0, MAX_OBSERVATIONS - len(stored))]
        rows = [Observation(org_id=org_id, path=path, json_type=json_type) for path, json_type in admitted]
        observations.bulk_create(rows, ignore_conflicts=True)
    except DatabaseError as error:
        logger.warning("Could not record observed fields: %s", type(error).__name__)
    else:
        stored.update(admitted)
