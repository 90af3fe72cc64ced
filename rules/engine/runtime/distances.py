"""Computes distances over the surface of the Earth."""

from math import asin, cos, radians, sin, sqrt

EARTH_RADIUS_METRES = 6_371_000


def distance_metres(lat1: float, lon1: float, lat2: float, lon2: float) -> float:
    """Return the haversine distance between two points given in degrees."""
    north, east = radians(lat2 - lat1), radians(lon2 - lon1)
    haversine = sin(north / 2) ** 2 + cos(radians(lat1)) * cos(radians(lat2)) * sin(east / 2) ** 2
    # Rounding can push it just outside the domain, as it does for some opposite points.
    return 2 * EARTH_RADIUS_METRES * asin(sqrt(min(max(haversine, 0.0), 1.0)))
