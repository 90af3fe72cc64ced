"""Deletes the events that go with a decision, with their places in the stream and their deliveries."""

from core.db.bulk import batched
from core.dependent_rows import Removal, removes
from notifications.models import Delivery, EventSource, StoredEvent, StreamEntry

BATCH = 5000


@removes(StoredEvent, StreamEntry, Delivery)
def events_remove(removal: Removal) -> None:
    stored = StoredEvent.objects.for_org(removal.org_id).filter(decision_id__in=removal.ids)
    row_ids = {EventSource.LEDGER: removal.ids, EventSource.STORED: list(stored.values_list("pk", flat=True))}
    for source, ids in row_ids.items():
        for batch in batched(ids, BATCH):
            for rows in (StreamEntry.objects.for_org(removal.org_id), Delivery.objects.for_org(removal.org_id)):
                rows.filter(source=source, row_id__in=batch).delete()
    stored.delete()
