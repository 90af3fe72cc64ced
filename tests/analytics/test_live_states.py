import asyncio
from datetime import timedelta

import pytest
from django.conf import settings

from accounts.backends import session_actor
from accounts.models import User
from analytics.services.live_states import NEWEST, TOPICS, is_changing, live_states
from analytics.services.quality_reports import RULE_QUALITY, report_start
from core.actor import Actor
from core.errors import Forbidden, Unauthenticated
from core.permissions import Permission
from jobs.services.jobs import job_cancel, job_start
from notifications.wakeups import Listener, wake
from tests.clients import PASSWORD
from tests.jobs.kinds import SQUARES


def job_ids(actor):
    return [job["id"] for job in live_states(actor, ["jobs"])["jobs"]["jobs"]]


def test_a_job_is_shown_only_in_its_organisation_to_those_who_may_read_its_kind(actor, other_org):
    report, squares = report_start(actor), job_start(actor, SQUARES, {"numbers": []})
    assert job_ids(actor) == [squares.pk, report.pk]
    assert job_ids(Actor(actor.org_id, "reader", frozenset({Permission.VIEW_RULES}))) == [squares.pk]
    assert job_ids(Actor.for_command(other_org.org_id, "test")) == []


def test_a_long_job_stays_in_view_until_five_minutes_after_it_ends(actor, time_machine):
    long = report_start(actor)
    for _ in range(NEWEST):
        job_cancel(actor, RULE_QUALITY, pk=report_start(actor).pk)
    assert (job_ids(actor)[0], is_changing(live_states(actor, TOPICS))) == (long.pk, True)
    job_cancel(actor, RULE_QUALITY, pk=long.pk)
    assert (job_ids(actor)[0], is_changing(live_states(actor, TOPICS))) == (long.pk, False)
    time_machine.move_to(long.created_at + timedelta(minutes=6))
    assert job_ids(actor) == []


def test_a_turn_takes_a_fixed_number_of_queries(console, django_assert_num_queries):
    key = console.session.session_key
    with django_assert_num_queries(8):
        assert list(live_states(session_actor(key), TOPICS)) == list(TOPICS)


def test_a_session_survives_a_new_secret_key_but_not_its_own_expiry(console, org, settings, time_machine):
    key, expiry = console.session.session_key, console.session.get_expiry_date()
    settings.SECRET_KEY, settings.SECRET_KEY_FALLBACKS = "a new key", [settings.SECRET_KEY]
    assert [session_actor(key).name for _ in range(2)] == [org.email] * 2
    time_machine.move_to(expiry + timedelta(seconds=1))
    with pytest.raises(Unauthenticated):
        session_actor(key)


def test_an_operator_has_no_live_pages(client, db):
    client.force_login(User.unscoped.create_superuser("operator@example.com", PASSWORD))
    with pytest.raises(Forbidden):
        session_actor(client.session.session_key)


@pytest.mark.skipif(not settings.REDIS_URL, reason="needs Redis")
def test_redis_wakes_only_the_organisation_that_changed(at_once):
    async def woken():
        listener = Listener()
        with listener.subscribe(-1) as ours, listener.subscribe(-2) as theirs:
            async with asyncio.timeout(30):
                while not ours.is_set():  # the subscription may not be there yet
                    await asyncio.to_thread(at_once, lambda: wake(-1))
                    await asyncio.sleep(0.1)
            return ours.is_set(), theirs.is_set()

    assert asyncio.run(woken()) == (True, False)
