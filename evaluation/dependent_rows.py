"""Deletes the rows of this app that go with a decision, each through the index that its table has."""

import json

from django.db.models import F, Value
from django.db.models.functions import Coalesce, Greatest

from core.db.bulk import batched
from core.dependent_rows import Removal, removes
from evaluation.features.links import links_in
from evaluation.features.services.indexing import mentions_in
from evaluation.models import Hit, Marking, Mention, Trial
from rules.models import EntityKey

LINKS_AT_ONCE = 400


@removes(Hit)
def hits_remove(removal: Removal) -> None:
    times = {decision.decided_at for decision in removal.decisions}
    Hit.objects.for_org(removal.org_id).filter(decided_at__in=times, decision_id__in=removal.ids).delete()


@removes(Trial, Marking)
def trials_and_markings_remove(removal: Removal) -> None:
    for rows in (Trial.objects.for_org(removal.org_id), Marking.objects.for_org(removal.org_id)):
        rows.filter(decision_id__in=removal.ids).delete()


@removes(Mention)
def mentions_remove(removal: Removal) -> None:
    """Delete the mentions, and note that on the entity keys, so that histories held in memory are read again."""
    entity_keys = EntityKey.objects.for_org(removal.org_id)
    keys = dict(entity_keys.values_list("path", "id"))
    hashes = {value for each in removal.decisions for _, value in mentions_in(json.loads(each.payload), keys)}
    mentions = Mention.objects.for_org(removal.org_id).filter(entity_key_id__in=keys.values(), value_hash__in=hashes)
    mentions.filter(decision_id__in=removal.ids).delete()
    latest = Value(max(decision.effective_at for decision in removal.decisions))
    entity_keys.update(
        purge_count=F("purge_count") + 1, purged_through=Greatest(Coalesce("purged_through", latest), latest)
    )


@removes(Mention)
def links_remove(removal: Removal) -> None:
    """Delete the mentions by graph fields. Arrays can give very many, so they go a few at a time."""
    fields = EntityKey.served_graph_fields(removal.org_id)
    payloads = {each.id: json.loads(each.payload) for each in removal.decisions} if fields else {}
    for field in fields:
        links = ((value_hash, pk) for pk, payload in payloads.items() for _, value_hash in links_in(payload, [field]))
        of_field = Mention.objects.for_org(removal.org_id).filter(entity_key_id=field[0])
        for some in batched(links, LINKS_AT_ONCE):
            hashes, ids = map(set, zip(*some, strict=True))
            of_field.filter(value_hash__in=hashes, decision_id__in=ids).delete()
