"""No service changes what decisions depend on without publishing it as a policy version."""

import json

import pytest

from rules.services.publishing import document_at, document_now
from tests.services.calls import CALLS
from tests.services.objects import Objects

OF_RULES = [call for call in CALLS if call.service.__module__.startswith("rules.") and not call.raises]


@pytest.mark.parametrize("call", OF_RULES, ids=lambda call: call.service.__name__)
def test_after_a_service_the_latest_policy_version_is_what_the_tables_say(actor, call):
    call.run(actor, call.arguments(Objects(actor)))
    assert document_at(actor.org_id) == json.loads(json.dumps(document_now(actor.org_id)))
