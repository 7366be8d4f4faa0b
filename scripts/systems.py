"""Writes the table of coordinate systems, from the database that comes with PROJ.

    pip install pyproj && python scripts/systems.py

Each line holds a code, the system's name in ESRI's files, a PROJ string, and the area of use.
Coordinates are in the order that GIS files have them. Two terms are our own: `+towgs84` is the
translation that matches PROJ's datum shift in the middle of the system's area, and `+to_degree` is
an angular unit.
"""

import gzip
import itertools
import math
import warnings
from pathlib import Path

from pyproj import CRS, Transformer
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest

TABLE = Path(__file__).resolve().parent.parent / "crates/nearish-io/data/systems.tsv.gz"
KINDS = [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS, PJType.GEOGRAPHIC_3D_CRS]
REPLACED = ("+datum", "+ellps", "+towgs84", "+nadgrids", "+axis", "+pm", "+no_defs", "+type")
AXES = [a + b + "u" for x, y in itertools.product("ew", "ns") for a, b in [(x, y), (y, x)]]


def geocentric(lon: float, lat: float, a: float, b: float) -> list[float]:
    lon, lat = math.radians(lon), math.radians(lat)
    radius = a * a / math.hypot(a * math.cos(lat), b * math.sin(lat))
    across = radius * math.cos(lat)
    return [across * math.cos(lon), across * math.sin(lon), radius * (b / a) ** 2 * math.sin(lat)]


def shift(base: CRS, own: tuple[float, float], lon: float, lat: float) -> str:
    """The translation to WGS 84 at a place whose coordinates in `base` are `own`, if it matters."""
    assert base.ellipsoid is not None
    area = AreaOfInterest(max(lon - 0.01, -180), lat - 0.01, min(lon + 0.01, 180), lat + 0.01)
    there = Transformer.from_crs(base, 4326, always_xy=True, area_of_interest=area).transform(*own)
    if not math.isfinite(there[0]):
        return ""
    plain = (6378137, 6356752.314245)
    after = geocentric(there[0], there[1], *plain)
    if math.dist(geocentric(lon, lat, *plain), after) < 3:
        return ""
    before = geocentric(lon, lat, base.ellipsoid.semi_major_metre, base.ellipsoid.semi_minor_metre)
    return "+towgs84=" + ",".join(f"{b - a:.1f}" for a, b in zip(before, after, strict=True))


def definition(crs: CRS) -> str | None:
    """A PROJ string that puts the middle of the area where PROJ does, if there is one."""
    base, area = crs.geodetic_crs, crs.area_of_use
    if base is None or area is None or base.ellipsoid is None or base.prime_meridian is None:
        return None
    # A little off the middle, so that no two orders of the axes agree there.
    lon = (area.west + 0.47 * ((area.east - area.west) % 360 or 360) + 180) % 360 - 180
    lat = area.south + 0.56 * (area.north - area.south)
    meridian, unit = base.prime_meridian, math.degrees(base.axis_info[0].unit_conversion_factor)
    east = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    own = (lon - east) / unit, lat / unit
    terms = [term for term in crs.to_proj4().split() if not term.startswith(REPLACED)]
    if not any(term.startswith(("+a=", "+R=")) for term in terms):
        a, rf = base.ellipsoid.semi_major_metre, base.ellipsoid.inverse_flattening
        terms += [f"+a={a:.12g}", f"+rf={rf:.12g}"] if rf else [f"+R={a:.12g}"]
    terms += [f"+pm={east:.12g}"] if east else []
    datum = shift(base, own, lon, lat)
    if crs.is_geographic:
        units = f"+to_degree={unit:.12g}" if abs(unit - 1) > 1e-9 else ""
        return " ".join(filter(None, [*terms, datum, units]))
    wanted = Transformer.from_crs(base, crs, always_xy=True).transform(*own)
    plain = CRS(" ".join(terms))
    x, y = Transformer.from_crs(plain.geodetic_crs, plain, always_xy=True).transform(
        lon - east, lat
    )
    along = {"e": x, "w": -x, "n": y, "s": -y}
    for axes in AXES:
        if math.dist(wanted, [along[axes[0]], along[axes[1]]]) < 5:
            return " ".join(filter(None, [*terms, datum, f"+axis={axes}" * (axes != "enu")]))
    return None


def area(crs: CRS) -> str:
    """West, south, east and north, rounded outward to whole degrees."""
    assert crs.area_of_use is not None
    west, south, east, north = crs.area_of_use.bounds
    return f"{math.floor(west)},{math.floor(south)},{math.ceil(east)},{math.ceil(north)}"


def main() -> None:
    warnings.simplefilter("ignore")
    lines = []
    for authority in ["EPSG", "ESRI"]:
        for info in query_crs_info(authority, [*KINDS, PJType.COMPOUND_CRS], allow_deprecated=True):
            try:
                crs = CRS.from_authority(authority, info.code)
                crs = crs.sub_crs_list[0] if crs.is_compound else crs
                terms = definition(crs)
            except ProjError:
                continue
            try:
                name = crs.to_wkt("WKT1_ESRI").split('"')[1]
            except ProjError:
                name = ""
            # An ESRI code from 32768 on is none of EPSG's, so one column of numbers holds both.
            if terms and info.code.isdigit() and (authority == "EPSG") == (int(info.code) < 32768):
                lines.append((int(info.code), "" if info.deprecated else name, terms, area(crs)))
    text = "".join("{}\t{}\t{}\t{}\n".format(*line) for line in sorted(lines))
    TABLE.write_bytes(gzip.compress(text.encode(), mtime=0))
    print(f"{len(lines)} systems")


if __name__ == "__main__":
    main()
