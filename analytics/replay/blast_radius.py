"""Counts what a proposal would change, in all and for each group of records."""

from collections import Counter
from typing import Any

from analytics.quality_maths import PLACES
from analytics.replay.recent import RecentReplay
from core.errors import Rejected
from core.storable_json import canonical_json
from evaluation.features.equality import equality_key

NO_OUTCOME = "NO_OUTCOME"
MOST_GROUP_CHARACTERS = 10_000_000  # of all the groups' values together, which are held and then answered

# How many records had each pair of the stored logic's outcome and the proposal's.
Transitions = Counter[tuple[str | None, str | None]]


def blast_radius(replay: RecentReplay) -> dict[str, Any]:
    groups: dict[tuple[str, ...], tuple[dict[str, Any], Transitions]] = {}
    overall, flipped, held = Transitions(), replay.new_sample(), 0
    for compared in replay.compared():
        values, pair = replay.group_of(compared.record), (compared.stored, compared.proposed)
        key = tuple(equality_key(value) or canonical_json(value) for value in values.values())
        if key not in groups:
            groups[key], held = (values, Transitions()), held + sum(map(len, key))
            if held > MOST_GROUP_CHARACTERS:
                raise Rejected("The groups are too large to answer. Group by shorter fields, or lower max_records.")
        groups[key][1][pair] += 1
        overall[pair] += 1
        if compared.stored != compared.proposed:
            flipped.appendleft(replay.evidence(compared, label=None))
    deltas = [{"group": values, "total_records": each.total(), **_change(each)} for values, each in groups.values()]
    deltas.sort(key=lambda delta: (-delta["changed_count"], -delta["total_records"]))
    return {**replay.totals(), **_change(overall), "group_deltas": deltas, "flipped_events": list(flipped)}


def _change(transitions: Transitions) -> dict[str, Any]:
    stored, proposed, changed = Counter[str](), Counter[str](), 0
    for (before, after), count in transitions.items():
        stored[before or NO_OUTCOME] += count
        proposed[after or NO_OUTCOME] += count
        changed += count * (before != after)
    return {
        "stored_result": dict(sorted(stored.items())),
        "proposed_result": dict(sorted(proposed.items())),
        "outcome_delta": {name: by for name in sorted({*stored, *proposed}) if (by := proposed[name] - stored[name])},
        "changed_count": changed,
        "changed_rate": round(changed / (transitions.total() or 1), PLACES),
    }
