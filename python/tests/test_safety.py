"""Parts, interruptions, and inputs that must be neither lost nor misread."""

import _thread
import gzip
import pickle
import sqlite3
import threading
import zipfile

import geopandas
import nearish
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rasterio
import shapely
from nearish import _native

FARMS = pd.DataFrame({"name": ["Müller", "Peña"], "lon": [7.5, 8.25], "lat": [51.5, 52.25]})
PLACES = FARMS[["lon", "lat"]].to_numpy().tolist()
GRID = [[x, y] for x in range(30) for y in range(30)]
MODEL = {"kernel": "0.1*power(1,4)", "cases": True, "risk": True, "seed": 3}


def places(path, **options):
    return nearish.read_points(path, **options).coordinates.tolist()


def assert_same(one, other):
    for table in ["curve", "summary", "cases", "risk"]:
        assert np.array_equal(getattr(one, table), getattr(other, table)), table


def test_merged_parts_are_the_whole_study():
    parts = [nearish.spread(GRID, runs=7, part=(part, 3), **MODEL) for part in (2, 0, 1)]
    assert_same(
        nearish.merge(pickle.loads(pickle.dumps(parts))), nearish.spread(GRID, runs=7, **MODEL)
    )
    with pytest.raises(ValueError, match="part 1/3 is missing"):
        nearish.merge(parts[:2])
    with pytest.raises(ValueError, match="not the same"):
        nearish.merge([*parts[:2], nearish.spread(GRID[::-1], runs=7, part=(1, 3), **MODEL)])


def test_the_parts_of_the_command_are_merged(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call = "nearish spread france --total 300 --runs 4 --seed 1 -q --no-pictures"
    for flags in ["-o whole", "--part 0/2 -o a", "--part 1/2 -o b"]:
        assert _native.main(f"{call} {flags}".split()) == 0
    nearish.merge(["a", "b"], "merged")
    assert (tmp_path / "merged/curve.csv").read_text() == (tmp_path / "whole/curve.csv").read_text()


def test_an_interrupted_study_goes_on(tmp_path):
    state, stop = tmp_path / "unfinished.state", threading.Event()

    def interrupt():
        while not stop.wait(0.02):
            if state.exists():
                return _thread.interrupt_main()

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        nearish.spread(GRID, runs=10**8, resume=tmp_path, **MODEL)
    stop.set()
    with pytest.raises(ValueError, match="--runs is 5, and there it is 100000000"):
        nearish.spread(GRID, runs=5, resume=tmp_path, **MODEL)
    assert_same(
        nearish.spread(GRID, runs=5, resume=tmp_path / "b", **MODEL),
        nearish.spread(GRID, runs=5, **MODEL),
    )


def test_no_result_replaces_the_file_that_it_came_from(tmp_path):
    nearish.spread(GRID, **MODEL).save(tmp_path, pictures=False)
    source = tmp_path / "risk.csv"
    with pytest.raises(ValueError, match="is an input"):
        nearish.spread(source, "0.1").save(tmp_path)
    with pytest.raises(ValueError, match="is an input"):
        nearish.spatial_graph(source, "step(1)").write(source)
    assert source.read_text().startswith("point,x,y")


def test_the_warnings_of_the_command_are_raised():
    with pytest.warns(UserWarning, match="at -9999"):
        nearish.read_points({"x": [5e5, 6e5, -9999], "y": [1e5, 2e5, -9999]})
    index = nearish.Index([[0.1, 0], [-0.1, 0]], weights=[10, 90])
    with pytest.warns(UserWarning, match="pass relative"):
        index.sample([0, 0], "gaussian(1)", count=1)
    drawn = index.sample_many([[0, 0]], "gaussian(1)", 1, count=1, repeat=4000, relative=True)
    assert abs(drawn.sum(axis=0)[1] - 3600) < 80


def test_coordinates_with_a_weight_are_refused_as_points():
    with pytest.raises(ValueError, match="is a weight"):
        nearish.Index(nearish.girg_graph(50, dimensions=2, seed=1).coordinates)
    with pytest.raises(ValueError, match="use Index"):
        nearish.Quadtree(GRID, "torus")


def test_a_converted_graph_keeps_the_columns_of_its_table(tmp_path):
    table = FARMS.assign(herd=[30, 40], code=["007", "12"])
    table.to_csv(tmp_path / "farms.csv", index=False)
    for source in [table, tmp_path / "farms.csv"]:
        node = nearish.spatial_graph(source, "1").to_networkx().nodes[0]
        assert node == {
            "lon": 7.5,
            "lat": 51.5,
            "pos": (7.5, 51.5),
            "name": "Müller",
            "herd": 30,
            "code": "007",
        }


def test_hive_folders_are_read_as_pyarrow_reads_them(tmp_path):
    pl.DataFrame(
        {"name": ["a b/c", None], "lon": FARMS.lon.tolist(), "lat": FARMS.lat.tolist()}
    ).write_parquet(tmp_path / "polars", partition_by="name")
    assert sorted(places(tmp_path / "polars")) == PLACES
    for row, (key, order) in enumerate(
        [("M%C3%BC", ["lon", "lat"]), ("__HIVE_DEFAULT_PARTITION__", ["lat", "lon"])]
    ):
        (tmp_path / f"hive/name={key}").mkdir(parents=True)
        FARMS.iloc[[row]][order].to_parquet(tmp_path / f"hive/name={key}/0.parquet", index=False)
    points = nearish.read_points(tmp_path / "hive", id_column="name")
    assert (points.ids, points.coordinates.tolist()) == (["Mü", ""], PLACES)
    (tmp_path / "hive/_delta_log").mkdir()
    with pytest.raises(ValueError, match="Delta"):
        places(tmp_path / "hive")


def test_geoarrow_multipoints_are_read(tmp_path):
    shapes = [shapely.MultiPoint(PLACES), shapely.MultiPoint([[1, 2]])]
    frame = geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=shapes, crs=4326)
    frame.to_parquet(tmp_path / "a.parquet", geometry_encoding="geoarrow")
    assert pa.types.is_list(pq.read_schema(tmp_path / "a.parquet").field("geometry").type)
    points = nearish.read_points(tmp_path / "a.parquet", id_column="name")
    assert (points.ids, points.coordinates.tolist()) == (["a", "a", "b"], [*PLACES, [1, 2]])


@pytest.mark.filterwarnings("ignore")
def test_archives_give_the_table_that_has_the_points(tmp_path):
    import pyogrio

    def packed(members):
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return tmp_path / "a.zip"

    text = FARMS.to_csv(index=False).encode()
    assert (
        places(packed({"about.csv": "field,low,high\nherd,1,9\n", "b.csv.gz": gzip.compress(text)}))
        == PLACES
    )
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"farms": [1, 2], "cattle": [3, 4]}).to_excel(
            book, sheet_name="sums", index=False
        )
        FARMS.to_excel(book, sheet_name="farms", index=False)
    assert places(packed({"a.xlsx": (tmp_path / "a.xlsx").read_bytes()})) == PLACES

    package = tmp_path / "a.gpkg"
    geopandas.GeoDataFrame(geometry=[shapely.Point(1, 2)], crs=4326).to_file(package, layer="one")
    pyogrio.write_dataframe(FARMS, package, layer="plain")
    assert places(packed({"a.gpkg": package.read_bytes()}), layer="plain") == PLACES
    database = sqlite3.connect(package)
    database.executescript("PRAGMA journal_mode = WAL; DELETE FROM plain WHERE lon < 8;")
    members = {name: (tmp_path / name).read_bytes() for name in ["a.gpkg", "a.gpkg-wal"]}
    database.close()
    assert places(packed(members), layer="plain") == PLACES[1:]


def test_a_workbook_with_unnamed_columns_or_formulas(tmp_path):
    book = openpyxl.Workbook()
    for row in [["name", "lon", "lat"], ["a", 7.5, 51.5, 3], ["b", 8.25, 52.25, 4]]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert places(tmp_path / "a.xlsx") == PLACES
    book.active.append(["c", "=B2+1", "=C2"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match=r"(?s)row 4.*formula"):
        places(tmp_path / "a.xlsx")


def test_the_code_page_of_a_shapefile(tmp_path):
    frame = geopandas.GeoDataFrame(FARMS[["name"]], geometry=shapely.points(PLACES), crs=4326)
    frame.to_file(tmp_path / "a.shp", encoding="cp850")
    assert nearish.read_points(tmp_path / "a.shp", id_column="name").ids == list(FARMS.name)
    frame.to_file(tmp_path / "a.shp", encoding="utf-8")
    (tmp_path / "a.cpg").write_text("1252")
    with pytest.warns(UserWarning, match="encoding utf-8"):
        nearish.read_points(tmp_path / "a.shp", id_column="name")


def test_the_scale_and_the_unit_of_a_raster(tmp_path):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 7, 0, -1, 52)}
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 2, 1, 2, dtype="uint16", **place
    ) as raster:
        raster.write(np.array([[[10, 30]], [[10, 30]]], "uint16"))
        raster.scales, raster.offsets, raster.units = (1, 0.5), (0, 1), ("people per km2", "people")
    first, second = (nearish.info(tmp_path / "a.tif", band=band) for band in (1, 2))
    assert (first["total"], second["total"]) == (40, 22)
    assert ["--density" in " ".join(band["warnings"]) for band in (first, second)] == [True, False]
