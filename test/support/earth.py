"""Distances on the WGS 84 ellipsoid, by a method that shares nothing with the product's."""

import math

_RADIUS, _SQUARED_ECCENTRICITY = 6378137.0, 0.00669437999014


def _earth_centred(lat, lon):
    lat, lon = math.radians(lat), math.radians(lon)
    normal = _RADIUS / math.sqrt(1 - _SQUARED_ECCENTRICITY * math.sin(lat) ** 2)
    return (
        normal * math.cos(lat) * math.cos(lon),
        normal * math.cos(lat) * math.sin(lon),
        normal * (1 - _SQUARED_ECCENTRICITY) * math.sin(lat),
    )


def apart(a, b):
    """Metres between two (lat, lon). The chord is within 0.2 mm of the arc up to 5 km."""
    return math.dist(_earth_centred(*a), _earth_centred(*b))
