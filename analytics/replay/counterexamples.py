"""Finds the labelled records that a rule gets wrong, and those that a proposal would put right or wrong."""

from collections.abc import Set
from typing import Any

from analytics.replay.recent import RecentReplay

BUCKETS = ("fired_but_negative", "missed_positive", "candidate_fixes_existing", "candidate_introduces_new_errors")


def counterexamples(
    replay: RecentReplay, *, positive: Set[str], negative: Set[str], targets: Set[str]
) -> dict[str, Any]:
    """Sort the records into BUCKETS. A logic fires if it gives one of the targets or, with none, any outcome."""

    def fires(outcome: str | None) -> bool:
        return outcome in targets if targets else outcome is not None

    buckets = {name: replay.new_sample() for name in BUCKETS}
    for compared in replay.compared():
        label = compared.record.label
        if label not in positive and label not in negative:
            continue
        should_fire = label in positive
        was_wrong, is_wrong = fires(compared.stored) != should_fire, fires(compared.proposed) != should_fire
        belongs = {
            "fired_but_negative": was_wrong and not should_fire,
            "missed_positive": was_wrong and should_fire,
            "candidate_fixes_existing": was_wrong and not is_wrong,
            "candidate_introduces_new_errors": is_wrong and not was_wrong,
        }
        for name in BUCKETS:
            if belongs[name]:
                buckets[name].appendleft(replay.evidence(compared, label=label))
    return {
        **replay.totals(),
        "positive_labels": sorted(positive),
        "negative_labels": sorted(negative),
        "target_outcomes": sorted(targets) or None,
        "buckets": {name: list(sample) for name, sample in buckets.items()},
    }
