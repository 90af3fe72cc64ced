"""Reads the facts of a sign-in. Each reader returns None for a fact that is not of its kind."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from rules.engine.runtime.addresses import Address, parse_address
from rules.engine.runtime.distances import distance_metres

Facts = Mapping[str, Any]
Location = tuple[float, float]

# By name: the fact to measure from, and the facts to measure to, of which the first that is not null counts.
DISTANCES = {
    "mobile_browser_distance": ("mobileLocation", ("browserLocation",)),
    "mobile_user_distance": ("mobileLocation", ("userLocation", "trustedLocation")),
    "browser_user_distance": ("browserLocation", ("userLocation", "trustedLocation")),
}
_MAY_BE_SEVERAL = {"userLocation", "trustedLocation"}
_NUMERAL = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def distance_named(facts: Facts, name: str) -> float | None:
    """Return one of DISTANCES in metres, or None. Where there are several places, the nearest counts."""
    origin, destinations = DISTANCES[name]
    destination = next((each for each in destinations if facts.get(each) is not None), None)
    if destination is None or (start := _as_location(facts.get(origin))) is None:
        return None
    given = facts[destination]
    distances = []
    for place in given if isinstance(given, list) and destination in _MAY_BE_SEVERAL else [given]:
        if (end := _as_location(place)) is None:
            return None
        distances.append(distance_metres(*start, *end))
    return min(distances, default=None)


def as_text(fact: Any) -> str | None:
    return fact if isinstance(fact, str) else None


def as_texts(fact: Any) -> str | list[str] | None:
    is_usable = isinstance(fact, str) or (isinstance(fact, list) and all(isinstance(item, str) for item in fact))
    return fact if is_usable else None


def as_number(fact: Any) -> Decimal | None:
    """Return the fact as a Decimal, so that `0.1` equals `"0.1"` and a long integer keeps every digit."""
    if type(fact) is int or (isinstance(fact, str) and _NUMERAL.fullmatch(fact)):
        return Decimal(fact)
    if isinstance(fact, float) and (number := Decimal(repr(fact))).is_finite():
        return number
    return None


def as_address(fact: Any) -> Address | None:
    try:
        return parse_address(fact) if isinstance(fact, str) else None
    except ValueError:
        return None


def _as_location(fact: Any) -> Location | None:
    if not isinstance(fact, dict):
        return None
    lat, lon = as_number(fact.get("lat")), as_number(fact.get("lon"))
    if lat is None or lon is None or not (-90 <= lat <= 90 and -180 <= lon <= 180):
        return None
    return float(lat), float(lon)
