"""Layers and rasters that GeoPandas and rasterio write are read as those libraries read them."""

import gzip
import json
import shutil
import sqlite3
import struct
import subprocess
import sys
import warnings
import zipfile

import geopandas
import nearish
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rasterio
from pyproj import CRS, Geod, Transformer
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from shapely import MultiPoint, Point

pytestmark = pytest.mark.filterwarnings("ignore")
SYSTEMS = query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS])
OWN = [
    "+proj=laea +lat_0=50 +lon_0=12 +x_0=1000 +ellps=GRS80 +units=ft",
    "+proj=aea +lat_1=45 +lat_2=55 +lat_0=40 +lon_0=8 +datum=WGS84 +units=km",
    "+proj=lcc +lat_1=45 +lat_2=55 +lat_0=40 +lon_0=8 +ellps=intl +units=us-ft",
    "+proj=utm +zone=33 +ellps=bessel",
    "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +datum=WGS84",
    "+proj=merc +lat_ts=40 +lon_0=3 +datum=WGS84",
    "+proj=cea +lat_ts=30 +datum=WGS84",
    "+proj=aeqd +lat_0=48 +lon_0=9 +datum=WGS84",
    "+proj=moll +datum=WGS84",
    "+proj=sinu +R=6371007.181",
    "+proj=longlat +ellps=bessel +pm=ferro",
    "EPSG:25832+5783",
    "EPSG:4807",
]


def system(random):
    """A system, a place in it, and about 100 m in its unit."""
    while True:
        info = SYSTEMS[random.integers(len(SYSTEMS))]
        area, is_own = info.area_of_use, random.random() < 0.3
        lon = area.west + (area.east - area.west) % 360 / 2
        crs = CRS(str(random.choice(OWN))) if is_own else CRS(int(info.code))
        place = (10, 50) if is_own else ((lon + 180) % 360 - 180, (area.south + area.north) / 2)
        center = (
            Transformer.from_crs(4326, crs, always_xy=True).transform(*place)
            if convertible(crs)
            else [np.inf]
        )
        if np.isfinite(center).all():
            unit = crs.axis_info[0].unit_conversion_factor
            return crs, np.array(center), 0.001 if crs.is_geographic else 100 / unit


def convertible(crs):
    try:
        return bool(crs.to_proj4())
    except Exception:
        return False


def agree(found, wanted, meters):
    """Whether all points are within so many `meters`, but for one shift of up to 500 m. Where PROJ
    knows several datum shifts or none, the two may choose differently."""
    bearings, _, lengths = Geod(ellps="WGS84").inv(*np.asarray(found).T, *np.asarray(wanted).T)
    offsets = lengths * np.exp(1j * np.radians(bearings))
    return abs(offsets.mean()) < 500 and np.abs(offsets - offsets.mean()).max() < meters


def known(read):
    """What `read` gives, unless it refuses the coordinate system by name."""
    try:
        return read()
    except ValueError as error:
        assert "coordinate system" in str(error) and "is unknown" in str(error), error


def write_layer(random, folder):
    crs, center, step = system(random)
    places = center + step * random.uniform(-9, 9, (6, 2))
    kind = random.choice(["point", "z", "multi"])
    shapes = [
        {"point": Point(*at), "z": Point(*at, 7), "multi": MultiPoint([at, at + step])}[kind]
        for at in places
    ]
    shapes[2] = None
    names = ["Müller", "a'b", 'say "x"', "=1", "0012", "f"]
    herds = random.integers(0, 99, 6).astype(random.choice(["int32", "int64", "float64"]))
    layer = geopandas.GeoDataFrame({"name": names, "herd": herds}, geometry=shapes, crs=crs)
    form = random.choice(["shp", "shp.zip", "gpkg", "parquet"])
    path = folder / f"farms.{form}"
    if form == "parquet":
        native = kind != "multi" and random.random() < 0.5
        layer.to_parquet(
            path,
            compression=random.choice(["brotli", "zstd"]),
            geometry_encoding="geoarrow" if native else "WKB",
        )
        return path, geopandas.read_parquet(path)
    options = (
        {"layer": 'it"s; DROP'}
        if form == "gpkg"
        else {"encoding": str(random.choice(["UTF-8", "CP1252"]))}
    )
    layer.to_file(path, driver="GPKG" if form == "gpkg" else "ESRI Shapefile", **options)
    return path, geopandas.read_file(path)


def test_random_layers_are_read_as_geopandas_reads_them(tmp_path):
    refused = 0
    for seed in range(150):
        (folder := tmp_path / str(seed)).mkdir()
        path, layer = write_layer(np.random.default_rng(seed), folder)
        wanted = layer.dropna().to_crs(4326).explode()
        for source in [path, layer]:
            options = {"id_column": "name", "extra_columns": ["herd"], "skip_incomplete": True}
            points = known(
                lambda source=source, options=options: nearish.read_points(source, **options)
            )
            refused += points is None
            if points is not None:
                assert points.ids == wanted["name"].tolist(), seed
                assert points.columns["herd"].tolist() == wanted["herd"].tolist(), seed
                assert agree(points, wanted.get_coordinates(), 1), (seed, layer.crs)
    print(refused)
    assert refused <= 12


def write_raster(random, path):
    crs, center, step = system(random)
    height, width = random.integers(3, 40, 2)
    kind = random.choice(["uint8", "uint16", "int32", "float32", "float64"])
    gaps = random.choice(
        ["nodata", "mask", "msk", "aux", *(["alpha"] if kind.startswith("u") else [])]
    )
    cells, valid = (
        random.integers(1, 9, (height, width)).astype(kind),
        random.random((height, width)) < 0.7,
    )
    transform = rasterio.Affine.translation(*center) @ rasterio.Affine.scale(step, -step)
    transform @= rasterio.Affine.rotation(random.choice([0, 0, 30]))
    options = {
        "compress": random.choice(["none", "lzw", "deflate", "zstd"]),
        "interleave": random.choice(["band", "pixel"]),
    }
    options |= {"tiled": True, "blockxsize": 16, "blockysize": 16} if random.random() < 0.5 else {}
    options |= {"alpha": "YES"} if gaps == "alpha" else {"nodata": 99} if gaps == "nodata" else {}
    options |= (
        {"profile": "BASELINE", "tfw": random.choice(["YES", "NO"])}
        if gaps in ["msk", "aux"] and random.random() < 0.6
        else {}
    )
    shape = {"width": width, "height": height, "count": 1 + (gaps == "alpha"), "dtype": kind}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=gaps == "mask"),
        rasterio.open(
            path, "w", driver="GTiff", crs=crs.to_wkt(), transform=transform, **shape, **options
        ) as file,
    ):
        file.write(np.where(valid, cells, 99).astype(kind), 1)
        if gaps == "alpha":
            file.write((valid * np.iinfo(kind).max).astype(kind), 2)
        elif gaps in ["mask", "msk"]:
            file.write_mask(valid)
    if gaps == "aux":
        side = path.with_name(f"{path.name}.aux.xml")
        text = side.read_text() if side.exists() else "<PAMDataset></PAMDataset>"
        band = '<PAMRasterBand band="1"><NoDataValue>99</NoDataValue></PAMRasterBand></PAMDataset>'
        side.write_text(text.replace("</PAMDataset>", band))


def test_random_rasters_are_read_as_rasterio_reads_them(tmp_path):
    refused = 0
    for seed in range(200):
        write_raster(np.random.default_rng(seed), path := tmp_path / f"{seed}.tif")
        with rasterio.open(path) as file:
            cells = file.read(1, masked=True).filled(0).astype(float)
            places = rasterio.transform.xy(file.transform, *np.indices(cells.shape).reshape(2, -1))
            places = Transformer.from_crs(file.crs.to_wkt(), 4326, always_xy=True).transform(
                *places
            )
        people = known(lambda path=path: nearish.read_points(path, seed=1))
        refused += people is None
        if people is not None:
            assert len(people) == cells.sum() and cells.max() < 99, seed
            wanted = np.repeat(np.transpose(places), cells.ravel().astype(int), axis=0)
            # A person is anywhere in a cell of up to 111 m.
            assert agree(people, wanted, 100), (seed, file.crs)
    print(refused)
    assert refused <= 10


def test_a_world_file_places_a_raster_exactly(tmp_path):
    with rasterio.open(tmp_path / "a.tif", "w", width=2, height=2, count=1, dtype="uint8") as file:
        file.write(np.ones((1, 2, 2), "uint8"))
    assert nearish.info(tmp_path / "a.tif")["space"] == "euclidean"
    (tmp_path / "a.TFW").write_text("0.5\n0\n0\n-0.5\n10.25\n49.75\n")
    assert nearish.info(tmp_path / "a.tif")["bounds"] == [[10, 49], [11, 50]]


def test_negative_cells_need_a_flag(tmp_path):
    (path := tmp_path / "a.asc").write_text(
        "ncols 4 nrows 1 xllcorner 0 yllcorner 500 cellsize 1\n3 -1 -2 7\n"
    )
    with pytest.raises(ValueError, match="--nodata negative"):
        nearish.read_points(path)
    assert [nearish.info(path, nodata=value)["total"] for value in ["negative", [-1, -2, 7]]] == [
        10,
        3,
    ]


def test_typed_values_are_never_guessed_at(tmp_path):
    ids = [2**60 + 1, 2**60 + 3]
    days = np.array(["2024-02-29", "1969-12-31T06:00"], "datetime64[ms]")
    columns = {
        "id": ids,
        "day": days,
        "name": ["é", "b"],
        "x": np.float16([1.25, 4]),
        "y": [1.234, 2.0],
        "2020": [5, 6],
    }
    frame, book = pd.DataFrame(columns), openpyxl.Workbook()
    frame.to_parquet(tmp_path / "a.parquet")
    np.save(tmp_path / "a.npy", frame.to_records(index=False, column_dtypes={"name": "U3"}))
    for row in [
        list(columns)[1:],
        [days[0].item(), "é", "1,25", 1.234, 5],
        [days[1].item(), "b", 4, 2, 6],
    ]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    for source in [frame, *(tmp_path / f"a.{form}" for form in ["parquet", "npy", "xlsx"])]:
        points = nearish.read_points(source, id_column="day", extra_columns=["2020"])
        assert points.coordinates.tolist() == [[1.25, 1.234], [4, 2]] and points.columns[
            "2020"
        ].tolist() == [5, 6]
        assert points.ids == ["2024-02-29", "1969-12-31T06:00:00"]
        assert nearish.read_points(source, id_column="name").ids == ["é", "b"]
        assert str(source).endswith("xlsx") or nearish.read_points(
            source, id_column="id"
        ).ids == list(map(str, ids))


def test_a_folder_of_parts_is_one_table(tmp_path):
    for part in range(12):
        (folder := tmp_path / f"year={2000 + part // 11}").mkdir(exist_ok=True)
        pq.write_table(pa.table({"x": [part], "y": [0]}), folder / f"part.{part}.parquet")
    (tmp_path / "_SUCCESS").touch()
    points = nearish.read_points(tmp_path, id_column="year")
    assert points[:, 0].tolist() == list(range(12)) and points.ids[10:] == ["2000", "2001"]
    pq.write_table(pa.table({"z": [1], "x": [0]}), folder / "part.12.parquet")
    with pytest.raises(ValueError, match=r"part\.12\.parquet: its columns"):
        nearish.read_points(tmp_path)


@pytest.fixture
def farms(tmp_path):
    layer = geopandas.GeoDataFrame(
        geometry=geopandas.points_from_xy(np.arange(1, 501) / 8, [5] * 500), crs=4326
    )
    layer.to_file(tmp_path / "farms.gpkg", layer="farms")
    return layer


def test_a_layer_is_chosen_by_name(farms, tmp_path):
    path = tmp_path / "farms.gpkg"
    farms[:3].buffer(1).to_file(path, layer="zones")
    farms[:7].to_file(path, layer="markets")
    with pytest.warns(UserWarning, match="--layer chooses another"):
        assert (
            nearish.info(path, layer="markets")["points"]
            == len(nearish.read_points(path, bbox=[0, 0, 0.9, 9]))
            == 7
        )
    with pytest.raises(ValueError, match=r"(?s)it is a polygon.*centroid"):
        nearish.info(path, layer="zones")


def refusal(path):
    """What the command says of a file, with 2 GB of address space."""
    script = 'ulimit -v 2000000; exec "$0" -m nearish people "$1" -j 2 -o /dev/null'
    done = subprocess.run(
        ["sh", "-c", script, sys.executable, path],
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert done.returncode == 1 and "panicked" not in done.stderr, done.stderr
    return done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells its limits")
def test_hostile_files_are_refused_under_a_cap_on_memory(farms, tmp_path):
    piece = gzip.compress(b"1.5,2.5\n" * (1 << 22), 1)
    (tmp_path / "large.csv.gz").write_bytes(piece * 90)
    assert "of memory" in refusal(tmp_path / "large.csv.gz")

    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "1,2\n" * 1_000_000)
    honest = (tmp_path / "a.zip").read_bytes()
    for size, words in [(40, "a.csv in"), (4_000_000_000, "of memory")]:
        (tmp_path / "a.zip").write_bytes(
            honest.replace(struct.pack("<I", 4_000_000), struct.pack("<I", size))
        )
        assert words in refusal(tmp_path / "a.zip")

    whole = (tmp_path / "farms.gpkg").read_bytes()
    (tmp_path / "cut.gpkg").write_bytes(whole[: len(whole) // 2])
    assert "cut.gpkg" in refusal(tmp_path / "cut.gpkg")
    shutil.copy(tmp_path / "farms.gpkg", tmp_path / "endless.gpkg")
    with sqlite3.connect(tmp_path / "endless.gpkg") as database:
        endless = "WITH RECURSIVE r(fid) AS (SELECT 1 UNION ALL SELECT fid + 1 FROM r) "
        endless += "SELECT fid, NULL AS geom FROM r"
        database.executescript(
            f"CREATE VIEW v AS {endless}; UPDATE gpkg_geometry_columns SET table_name = 'v'"
        )
    assert "interrupted" in refusal(tmp_path / "endless.gpkg")


def test_ordinary_layers_get_no_warning(farms, tmp_path):
    farms[:80].to_crs(3857).to_file(tmp_path / "farms.shp")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert (
            len(nearish.read_points(tmp_path / "farms.shp"))
            == len(nearish.Index(farms.geometry[:80]))
            == 80
        )


@pytest.mark.parametrize("code", [2065, 3078, 6840, 9311, 27500])
@pytest.mark.parametrize("form", ["WKT1_ESRI", "WKT1_GDAL", "WKT2_2019", "PROJJSON"])
def test_unusual_systems_are_placed_from_their_text(code, form):
    crs = CRS(code)
    west, south, east, north = crs.area_of_use.bounds
    degrees = (west + (east - west) % 360 / 2 + 180) % 360 - 180, (south + north) / 2
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*degrees)
    unnamed = {key: value for key, value in crs.to_json_dict().items() if key != "id"}
    text = json.dumps({**unnamed, "name": "own"}) if form == "PROJJSON" else crs.to_wkt(form)
    found = nearish.read_points({"x": [x], "y": [y]}, crs=text)[0]
    assert Geod(ellps="WGS84").inv(*found, *degrees)[2] < 2000
