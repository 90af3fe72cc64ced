"""Works out what would happen to recently refused events if failing rules were skipped."""

import time
from collections import Counter
from dataclasses import dataclass, field, replace

from core.errors import Rejected
from evaluation.failures.services.refused_events import kept_events
from evaluation.features.services.values import sources_under
from evaluation.pipeline import cast, policy_run
from rules.services.policy_cache import current_policy

EVENTS_TRIED = 100
MAX_SECONDS = 1.0  # a rule may fail by being slow


@dataclass
class SkipImpact:
    outcomes: Counter[str | None] = field(default_factory=Counter)  # of the events that would be decided
    still_refused: int = 0  # by the field types

    @property
    def decided(self) -> int:
        return self.outcomes.total()

    @property
    def tried(self) -> int:
        return self.decided + self.still_refused


def skip_impact(org_id: int) -> SkipImpact:
    """Try the newest refused events under today's policy, with failing rules skipped. Nothing is stored."""
    impact, deadline = SkipImpact(), time.monotonic() + MAX_SECONDS
    policy = replace(current_policy(org_id), skips_failing_rules=True)
    for event in kept_events(org_id)[:EVENTS_TRIED]:
        try:
            payload = cast(policy, event.event_data)
        except Rejected:
            impact.still_refused += 1
            continue
        (source,) = sources_under(policy, [(payload.stored, event.effective_at)], transaction_id=event.transaction_id)
        impact.outcomes[policy_run(policy, event.transaction_id, payload.visible, source).resolved_outcome] += 1
        if time.monotonic() > deadline:
            break
    return impact
