from django.http import StreamingHttpResponse

from core.api import ApiView, Data, Envelope, Message, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.api.streaming import streamed
from core.db.bulk import batched
from core.permissions import Permission
from core.times import write_time
from rules.models import UserList
from rules.models.user_list import MAX_VALUE_LENGTH
from rules.services import lists

ENTRIES_AT_ONCE = 5000


class ListItem(Serializer):
    id = fields.Integer()
    name = fields.Text()
    entry_count = fields.Integer()
    created_at = fields.Moment()


class EntryItem(Serializer):
    id = fields.Integer()
    value = fields.Text()
    created_at = fields.Moment()


class ListDetail(ListItem):
    entries = EntryItem(many=True)


class ListOfLists(Serializer):
    lists = ListItem(many=True)


class ListChanged(Envelope):
    list = ListItem(allow_null=True)


class EntryChanged(Envelope):
    entry = EntryItem(allow_null=True)


class EntriesAdded(Message):
    success = fields.Boolean()
    added = fields.List(fields.Text())
    skipped = fields.List(fields.Text(allow_blank=True))


class NewList(Serializer):
    name = fields.Text(max_length=255)


class ListEdit(Serializer):
    name = fields.Text(max_length=255, **OPTIONAL)


class NewEntry(Serializer):
    value = fields.Text(max_length=MAX_VALUE_LENGTH)


class NewEntries(Serializer):
    values = fields.List(fields.Text(allow_blank=True, max_length=MAX_VALUE_LENGTH), min_length=1)


class ListsView(ApiView):
    @operation(Permission.VIEW_LISTS, answer=ListOfLists)
    def get(self) -> Data:
        """List the lists."""
        return {"lists": UserList.present(self.org_id)}

    @operation(Permission.CREATE_LIST, body=NewList, answer=ListChanged, status=201)
    def post(self, body: Data) -> Data:
        """Create an empty list."""
        return {"message": "List created.", "list": lists.list_create(self.actor, **body)}


class ListReader(ApiView):
    @operation(Permission.VIEW_LISTS, answer=ListDetail)
    def get(self, list_id: int) -> StreamingHttpResponse:
        """Read a list with all its entries."""
        user_list = lists.list_fetch(self.org_id, list_id)
        # A list can hold a million entries, for which a serializer is too slow and a worker too small.
        rows = user_list.entries.values_list("id", "value", "created_at").iterator(ENTRIES_AT_ONCE)
        entries = ({"id": pk, "value": value, "created_at": write_time(added)} for pk, value, added in rows)
        return streamed(ListItem(user_list).data, "entries", batched(entries, ENTRIES_AT_ONCE))


class ListView(ListReader):
    @operation(Permission.MODIFY_LIST, body=ListEdit, answer=ListChanged, errors=[400])
    def put(self, list_id: int, body: Data) -> Data:
        """Rename a list."""
        return {"message": "List saved.", "list": lists.list_rename(self.actor, list_id, **body)}

    @operation(Permission.DELETE_LIST, answer=ListChanged, errors=[400])
    def delete(self, list_id: int) -> Data:
        """Delete a list that no running rule uses."""
        lists.list_delete(self.actor, list_id)
        return {"message": "List deleted."}


class EntriesView(ListReader):
    @operation(Permission.MODIFY_LIST, body=NewEntry, answer=EntryChanged, status=201)
    def post(self, list_id: int, body: Data) -> Data:
        """Add a value."""
        return {"message": "Entry added.", "entry": lists.entry_add(self.actor, list_id, **body)}


class BulkEntriesView(ApiView):
    @operation(Permission.MODIFY_LIST, body=NewEntries, answer=EntriesAdded, status=201)
    def post(self, list_id: int, body: Data) -> Data:
        """Add many values, skipping those that are there."""
        added, skipped = lists.entries_add(self.actor, list_id, **body)
        message = f"{len(added)} added, {len(skipped)} skipped."
        return {"success": True, "message": message, "added": added, "skipped": skipped}


class EntryView(ApiView):
    @operation(Permission.MODIFY_LIST, answer=EntryChanged)
    def delete(self, list_id: int, entry_id: int) -> Data:
        """Remove a value."""
        lists.entry_remove(self.actor, list_id, entry_id)
        return {"message": "Entry removed."}
