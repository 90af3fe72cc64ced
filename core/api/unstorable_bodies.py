"""Finds all the faults of a body that holds something unstorable. No valid request comes this way."""

from typing import Any

from rest_framework.exceptions import ValidationError
from rest_framework.serializers import BaseSerializer

from core.api.errors import flatten
from core.api.serializers import Data
from core.errors import InvalidValue
from core.storable_json import MAX_DEPTH, TOO_DEEP, check_storable

Path = tuple[str | int, ...]

# Each fault repeats its whole path, so long keys could otherwise make the answer many times the size of the body.
MAX_PATH_CHARACTERS = 64 * 1024


def body_faults(document: Any, serializer: BaseSerializer[Any]) -> list[Data]:
    """Return a fault for each unstorable value, then the serializer's faults that cannot follow from one."""
    cleaner = _Cleaner()
    harmless = cleaner.clean(document, ("body",))
    try:
        serializer.run_validation(harmless)
    except ValidationError as error:
        others = flatten(error.detail, ("body",))
        return cleaner.faults + [item for item in others if tuple(item["loc"]) not in cleaner.affected]
    return cleaner.faults


class _Cleaner:
    def __init__(self) -> None:
        self.faults: list[Data] = []
        self.affected: set[Path] = set()  # the faults' paths, and those of all that holds them
        self.room = MAX_PATH_CHARACTERS

    def clean(self, value: Any, path: Path) -> Any:
        """Return a copy with placeholders for unstorable values, and without members whose names are unstorable."""
        if not isinstance(value, dict | list):
            return value if self._passes(value, path) else "?" if isinstance(value, str) else 0
        if len(path) > MAX_DEPTH:
            raise InvalidValue(TOO_DEEP, path[1])
        if isinstance(value, list):
            return [self.clean(item, (*path, index)) for index, item in enumerate(value)]
        return {key: self.clean(item, (*path, key)) for key, item in value.items() if self._passes(key, path)}

    def _passes(self, value: Any, path: Path) -> bool:
        try:
            check_storable(value)
        except InvalidValue as error:
            if self.room > 0:
                self.room -= len(str(path))
                self.faults.append({"type": "invalid", "loc": list(path), "msg": str(error)})
                self.affected.update(path[: end + 1] for end in range(len(path)))
            return False
        return True
