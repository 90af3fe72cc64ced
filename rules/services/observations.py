"""Records which fields events have had. This is not audited, and never fails a request."""

import logging
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from django.db import DatabaseError

from rules.models import Observation
from rules.models.field_type import MAX_PATH_LENGTH
from rules.services.policy_cache import CACHED_ORGANISATIONS

logger = logging.getLogger(__name__)

# Keys that are themselves data (ids, say) would otherwise fill the table, and leave no room for real fields.
MAX_OBSERVATIONS = 5000
MAX_UNDER_ONE_FIELD = 500

Pair = tuple[str, str]


class _Stored:
    """The pairs that this process knows to be stored."""

    def __init__(self, pairs: Iterable[Pair] = ()) -> None:
        self.pairs = set(pairs)
        self.by_root = Counter(path.partition(".")[0] for path, _ in self.pairs)

    def new_within_limits(self, pairs: set[Pair]) -> list[Pair]:
        accepted: list[Pair] = []
        added: Counter[str] = Counter()
        for pair in sorted(pairs - self.pairs):
            root = pair[0].partition(".")[0]
            if len(pair[0]) <= MAX_PATH_LENGTH and self.by_root[root] + added[root] < MAX_UNDER_ONE_FIELD:
                added[root] += 1
                accepted.append(pair)
        return accepted[: max(0, MAX_OBSERVATIONS - len(self.pairs))]


@lru_cache(maxsize=CACHED_ORGANISATIONS)
def _cache_for(org_id: int) -> list[_Stored]:
    """Return a one-item list of what is known to be stored. The item is replaced whole, so threads need no lock."""
    return [_Stored()]


forget_observations = _cache_for.cache_clear


def observations_record(org_id: int, pairs: set[Pair]) -> None:
    """Store the pairs of path and type that are new, up to the limits. Call it outside any transaction.

    It queries only when this process meets a pair for which there is room.
    """
    slot = _cache_for(org_id)
    if pairs <= slot[0].pairs or not slot[0].new_within_limits(pairs):
        return
    observations = Observation.objects.for_org(org_id)
    try:
        stored = _Stored(observations.values_list("path", "json_type"))
        new = stored.new_within_limits(pairs)
        rows = [Observation(org_id=org_id, path=path, json_type=json_type) for path, json_type in new]
        observations.bulk_create(rows, ignore_conflicts=True)
    except DatabaseError as error:
        logger.warning("Could not record observed fields: %s", type(error).__name__)
    else:
        slot[0] = _Stored([*stored.pairs, *new])
