"""Other programs read what nearish writes, and nearish reads what they write."""

import decimal
import gzip
import itertools
from pathlib import Path

import nearish
import networkit
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import rasterio.warp
import scipy.io
from rasterio.transform import Affine


def pairs(edges):
    return sorted(tuple(sorted(map(int, edge))) for edge in edges)


def test_every_graph_format_reads_back(command):
    graph = nearish.hyperbolic_graph(3000, k=0.2, temperature=0.3, seed=1)
    expected = pairs(graph.edges)
    assert graph.edges.max() < 2999, "the last node should be isolated"
    for name in [
        "txt",
        "txt.gz",
        "csv",
        "metis",
        "mtx",
        "mtx.gz",
        "graphml",
        "npy",
        "parquet",
        "bin",
        "bin64",
    ]:
        command(f"graph hyperbolic -n 3000 -k 0.2 -T 0.3 --seed 1 -o g.{name}")
    for edges in [
        nx.read_edgelist("g.txt").edges,
        nx.read_edgelist("g.txt.gz").edges,
        pd.read_csv("g.csv").to_numpy(),
        pd.read_parquet("g.parquet").to_numpy(),
        np.load("g.npy"),
        np.fromfile("g.bin", "<u4").reshape(-1, 2),
        np.fromfile("g.bin64", "<u8").reshape(-1, 2),
    ]:
        assert pairs(edges) == expected
    metis = networkit.readGraph("g.metis", networkit.Format.METIS)
    assert (metis.numberOfNodes(), pairs(metis.iterEdges())) == (3000, expected)
    xml = nx.read_graphml("g.graphml", node_type=int)
    assert (len(xml), pairs(xml.edges)) == (3000, expected)
    assert [xml.nodes[2999]["r"], xml.nodes[2999]["phi"]] == graph.coordinates[2999].tolist()
    for name in ["g.mtx", "g.mtx.gz"]:
        assert (scipy.io.mmread(name).tocsr() != graph.to_scipy()).nnz == 0


@pytest.mark.parametrize(("n", "stored"), [(2**31 - 1, "u4"), (2**32, "u4"), (10**11, "u8")])
def test_a_part_of_a_vast_graph_reads_back(command, n, stored):
    parts = n // 2000
    part = (parts - 7, parts)
    graph = nearish.hyperbolic_graph(n, k=6, seed=1, part=part, shuffle=True, distances=True)
    assert graph.edges.dtype == ("i4" if n < 2**31 else "i8") and graph.edges.max() > 0.9 * n
    assert graph.distances.max() <= graph.radius
    model = f"graph hyperbolic -n {n} -k 6 --seed 1 --part {part[0]}/{parts} --shuffle"
    for name in ["txt", "npy", "bin64"]:
        command(f"{model} -o g.{name}")
    command(f"{model} -o g.parquet --distances --plot g.svg")
    table = pd.read_parquet("g.parquet")
    assert np.load("g.npy").dtype == stored and np.array_equal(table.distance, graph.distances)
    for edges in [
        np.loadtxt("g.txt", np.int64),
        np.load("g.npy"),
        np.fromfile("g.bin64", "<u8").reshape(-1, 2),
        table[["source", "target"]],
    ]:
        assert np.array_equal(edges, graph.edges)
    if n >= 2**31:
        command(f"{model} -o g.txt --coordinates nodes.csv")
        nodes = pd.read_csv("nodes.csv")
        assert nodes.node.tolist() == list(range(n * part[0] // parts, n * (part[0] + 1) // parts))
        assert nodes.r.between(0, graph.radius).all() and 1.5 < nodes.phi.std() < 2.1
    if stored == "u8":
        with pytest.raises(MemoryError):
            nearish.hyperbolic_graph(n, k=6)


def test_two_sets_and_names_read_back(command, points):
    graph = nearish.spatial_graph(points, "exp(-d)", to=points[:100], seed=1)
    graph.write("g.mtx")
    graph.write("g.graphml")
    assert (scipy.io.mmread("g.mtx").tocsr() != graph.to_scipy()).nnz == 0
    xml = nx.read_graphml("g.graphml")
    assert len(xml) == 3100 and set(xml.edges) == {(f"s{u}", f"t{v}") for u, v in graph.edges}

    names = ['<a & "b">', "line\nbreak, comma", "Köln"]
    pd.DataFrame({"id": names, "x": [0, 1, 2], "y": 0}).to_csv("named.csv")
    for name in ["csv", "graphml", "parquet"]:
        command(f"graph spatial named.csv --id-column id --kernel step(1) -o g.{name}")
    for edges in [
        pd.read_csv("g.csv").values,
        pd.read_parquet("g.parquet").values,
        nx.read_graphml("g.graphml").edges,
    ]:
        assert {tuple(edge) for edge in edges} == set(itertools.pairwise(names))
    query = "query named.csv --id-column id --kernel step(1) --sample 3 --distances --seed 1 -o q."
    command(query + "csv"), command(query + "parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("q.parquet"), pd.read_csv("q.csv"))


def test_parquet_of_several_row_groups_reads_back(command):
    command("people usa --total 1200000 --seed 1 -o p.parquet")
    people = nearish.read_points("usa", total=1_200_000, seed=1)
    assert np.array_equal(pd.read_parquet("p.parquet")[["lon", "lat"]], people)
    assert np.array_equal(nearish.read_points("p.parquet"), people)


def test_tables_from_other_programs(command):
    xy = np.array([[1.5, -2], [3, 4], [500, 6.25]])
    frame = pd.DataFrame({"name": ["a", "b", "c"], "Y": xy[:, 1], "X": xy[:, 0]}, index=[7, 3, 5])
    for compression in ["snappy", "zstd", "gzip", "lz4", None]:
        frame.to_parquet(f"{compression}.parquet", compression=compression)
    frame.assign(X=[decimal.Decimal(x) for x in xy[:, 0]]).to_parquet("decimal.parquet")
    frame.to_excel("plain.xlsx")
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in [["Survey"], [], [None, "x", "y"], *([None, *row] for row in xy.tolist())]:
        sheet.append(row)
    book.save("titled.xlsx")
    np.save("c.npy", xy)
    np.save("fortran.npy", np.asfortranarray(xy, ">f4"))
    np.save("records.npy", frame[["Y", "X"]].to_records())
    Path("zipped.npy.gz").write_bytes(gzip.compress(Path("c.npy").read_bytes()))
    np.savetxt("numpy.txt", xy, header="x y")
    with pytest.warns(UserWarning, match='sheet "Data"'):
        for path in Path().iterdir():
            assert np.array_equal(nearish.read_points(path), xy), path
    assert nearish.read_points("snappy.parquet", id_column="name").ids == ["a", "b", "c"]

    frame.assign(X=[1, None, 2]).to_parquet("gap.parquet")
    frame.assign(X=[1, "two", 2]).to_excel("gap.xlsx")
    Path("cut.npy").write_bytes(Path("c.npy").read_bytes()[:-9])
    Path("cut.parquet").write_bytes(Path("zstd.parquet").read_bytes()[:-99])
    for name, cause in [
        ("gap.parquet", r"row 1 \(from 0\): column X is empty"),
        ("gap.xlsx", 'row 3: column X holds "two"'),
        ("cut.npy", "promises 48 bytes"),
        ("cut.parquet", "cannot read it as Parquet"),
    ]:
        with pytest.raises(ValueError, match=cause):
            nearish.read_points(name)


CELLS = np.arange(40 * 50).reshape(40, 50) % 7
NORTH_UP = Affine(0.1, 0, 10, 0, -0.1, 50)


def write_tiff(name, bands, transform=NORTH_UP, crs="EPSG:4326", **options):
    count, height, width = np.shape(bands)
    options = {"dtype": "float32", "driver": "GTiff", **options}
    with rasterio.open(
        name, "w", count=count, height=height, width=width, transform=transform, crs=crs, **options
    ) as file:
        file.write(np.asarray(bands).astype(options["dtype"]))
        if options.get("photometric") == "palette":
            file.write_colormap(1, {1: (255, 0, 0)})
        if options.get("tiled"):
            file.build_overviews([2])


def test_every_encoding_of_a_geotiff_gives_the_same_people(command):
    write_tiff("plain.tif", [CELLS])
    expected = nearish.read_points("plain.tif", seed=1)
    assert len(expected) == CELLS.sum()
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 32}
    types = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64", "float64"]
    for options in [
        *(
            {"dtype": dtype, "compress": "lzw", "predictor": 2, "endianness": "big"}
            for dtype in types
        ),
        *({"compress": method, **tiles} for method in ["lzw", "deflate", "zstd", "packbits"]),
        {"compress": "zstd", "predictor": 3, "bigtiff": "yes", "endianness": "big", **tiles},
        {"dtype": "uint8", "photometric": "miniswhite"},
        {"dtype": "uint8", "photometric": "palette"},
    ]:
        write_tiff("variant.tif", [CELLS], **options)
        assert np.array_equal(nearish.read_points("variant.tif", seed=1), expected), options
    for interleave, layout, dtype in itertools.product(
        ["pixel", "band"], [{"blockysize": 7}, tiles], ["uint8", "float32"]
    ):
        write_tiff(
            "bands.tif", [CELLS + 1, CELLS + 2, CELLS], interleave=interleave, dtype=dtype, **layout
        )
        assert np.array_equal(nearish.read_points("bands.tif", band=3, seed=1), expected)

    # Tiles that overhang the image and end in long runs trip some LZW decoders.
    for width in range(17, 50):
        write_tiff("runs.tif", [CELLS[:, :width] // 6], compress="lzw", **tiles)
        assert nearish.info("runs.tif")["total"] == (CELLS[:, :width] // 6).sum()
    write_tiff("lerc.tif", [CELLS], compress="lerc")
    with pytest.raises(ValueError, match="compression 34887 is not supported"):
        nearish.read_points("lerc.tif")

    inside = nearish.info("variant.tif", bbox=(11, 47, 12.5, 49))
    assert inside["total"] == CELLS[10:30, 10:25].sum()
    Path("cut.tif").write_bytes(Path("plain.tif").read_bytes()[:-500])
    with pytest.raises(ValueError, match="promises"):
        nearish.read_points("cut.tif")


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:32633", 15, 50),
        ("EPSG:3035", 4, 51),
        ("EPSG:3857", -70, -33),
        ("EPSG:27700", -1, 52),
        ("EPSG:2154", 2, 48),
        ("EPSG:5070", -100, 40),
        ("EPSG:2263", -74, 40.7),
        ("EPSG:26711", -117, 34),
        ("EPSG:6933", 30, 5),
        ("ESRI:54009", 100, 30),
        ("+proj=laea +lat_0=5 +lon_0=20 +datum=WGS84", 25, 0),
        ("+proj=aea +lat_1=20 +lat_2=60 +lat_0=40 +lon_0=-96 +datum=NAD83", -80, 45),
        ("+proj=lcc +lat_1=30 +lat_2=62 +lon_0=105 +x_0=9000 +datum=WGS84", 110, 35),
    ],
)
def test_projected_people_land_where_proj_puts_them(command, crs, lon, lat):
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", crs, [lon], [lat])
    north_up = Affine(10, 0, x - 15, 0, -10, y + 15)
    write_tiff("grid.asc", [np.ones((3, 3))], north_up, crs, driver="AAIGrid")
    write_tiff("turned.tif", [np.ones((3, 3))], north_up @ Affine.rotation(30, (1.5, 1.5)), crs)
    write_tiff("south_up.tif", [np.ones((3, 3))], Affine(10, 0, x - 15, 0, 10, y - 15), crs)
    for name in ["grid.asc", "turned.tif", "south_up.tif"]:
        people = nearish.read_points(name, bbox=(lon - 1, lat - 1, lon + 1, lat + 1), seed=1)
        # Without a datum shift, people may be 200 m off.
        assert len(nearish.Index(people).sample([lon, lat], "step(0.2)")) == 9, name


@pytest.mark.data
def test_graph_statistics_match_the_generator_of_aldecoa_et_al(data):
    for row in pd.read_csv(data / "reference/hyperbolic_statistics.csv").itertuples():
        graphs = [
            nearish.hyperbolic_graph(row.n, row.k, row.gamma, row.T, seed).to_igraph()
            for seed in range(80)
        ]
        for name, measure in {
            "degree": lambda graph: np.mean(graph.degree()),
            "clustering": lambda graph: graph.transitivity_avglocal_undirected(mode="zero"),
            "transitivity": lambda graph: graph.transitivity_undirected(),
            "assortativity": lambda graph: graph.assortativity_degree(),
        }.items():
            ours = np.array([measure(graph) for graph in graphs])
            theirs, deviation = getattr(row, f"{name}_mean"), getattr(row, f"{name}_sd")
            error = np.sqrt((ours.var() + deviation**2) / 80)
            print(
                row.gamma,
                row.T,
                name,
                f"{ours.mean():.4f} {theirs} z={(ours.mean() - theirs) / error:.1f}",
            )
            assert abs(ours.mean() - theirs) < 3.5 * error, (row, name)
