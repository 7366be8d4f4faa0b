//! Detects a format from the first bytes of a file, including formats that cannot be read.

use crate::code_page::without_bom;
use crate::words::starts_like_ascii_grid;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    GeoTiff,
    AsciiGrid,
    Delimited,
    Excel,
    Npy,
    Parquet,
    /// A folder of Parquet files.
    Parts,
    GeoJson,
    Shapefile,
    GeoPackage,
    Zip,
    /// A format that cannot be read: its name, and how to convert it.
    Foreign(&'static str, &'static str),
}

use Format::Foreign;

const OGR: &str = "convert it: ogr2ogr points.gpkg FILE";
const GDAL: &str = "convert it: gdal_translate FILE people.tif";
const R: &str =
    "convert it: Rscript -e 'write.csv(get(load(\"FILE\")[1]), \"points.csv\", row.names=FALSE)'";
const HDF: &str = "convert a grid: gdal_translate NETCDF:FILE:VARIABLE people.tif";

const SIGNATURES: &[(&[u8], Format)] = &[
    (b"II*\0", Format::GeoTiff),
    (b"II+\0", Format::GeoTiff),
    (b"MM\0*", Format::GeoTiff),
    (b"MM\0+", Format::GeoTiff),
    (b"PK\x03\x04", Format::Zip),
    (b"PAR1", Format::Parquet),
    (b"\x93NUMPY", Format::Npy),
    (b"\0\0\x27\x0a", Format::Shapefile),
    (b"SQLite format 3\0", Format::GeoPackage),
    (b"\xd0\xcf\x11\xe0", Foreign("an old Excel workbook", "save it as .xlsx or CSV")),
    (b"\x89HDF", Foreign("HDF5, or NetCDF 4", HDF)),
    (b"\x0e\x03\x13\x01", Foreign("HDF4", GDAL)),
    (b"CDF\x01", Foreign("NetCDF", HDF)),
    (b"CDF\x02", Foreign("NetCDF", HDF)),
    (b"CDF\x05", Foreign("NetCDF", HDF)),
    (b"RDX2\n", Foreign("R data (.rda)", R)),
    (b"RDX3\n", Foreign("R data (.rda)", R)),
    (
        b"X\n\0\0",
        Foreign(
            "R data (.rds)",
            "convert it: Rscript -e 'write.csv(readRDS(\"FILE\"), \"points.csv\", row.names=FALSE)'",
        ),
    ),
    (
        b"\xfd7zXZ\0",
        Foreign(
            "compressed with xz, as some R data (.rda) is too",
            "unpack it: xz -dc FILE | nearish info -",
        ),
    ),
    (
        b"BZh91AY",
        Foreign(
            "compressed with bzip2, as some R data (.rda) is too",
            "unpack it: bzip2 -dc FILE | nearish info -",
        ),
    ),
    (
        b"\x28\xb5\x2f\xfd",
        Foreign("compressed with Zstandard", "unpack it: zstd -dc FILE | nearish info -"),
    ),
    (b"7z\xbc\xaf", Foreign("a 7-Zip archive", "unpack it: 7z x FILE")),
    (
        b"ARROW1",
        Foreign(
            "Arrow or Feather",
            "convert it: pandas.read_feather(FILE).to_parquet('points.parquet')",
        ),
    ),
    (
        b"<stata_dta>",
        Foreign(
            "Stata data",
            "convert it: pandas.read_stata(FILE).to_csv('points.csv', index=False)",
        ),
    ),
    (
        b"$FL2",
        Foreign(
            "SPSS data",
            "convert it: pandas.read_spss(FILE).to_csv('points.csv', index=False)",
        ),
    ),
    (b"MATLAB ", Foreign("MATLAB data", "save the points with writematrix(points, 'points.csv')")),
    (b"fgb\x03", Foreign("FlatGeobuf", OGR)),
    (b"EHFA_HEADER", Foreign("an Erdas image", GDAL)),
    (b"\x89PNG", Foreign("a PNG image", GDAL)),
    (b"\xff\xd8\xff", Foreign("a JPEG image", GDAL)),
];

pub(crate) fn binary(head: &[u8]) -> Option<Format> {
    SIGNATURES.iter().find(|(start, _)| head.starts_with(start)).map(|(_, format)| *format)
}

/// The format of a file that has none of the binary signatures.
pub(crate) fn text(head: &[u8]) -> Format {
    let has = |word: &[u8]| memchr::memmem::find(head, word).is_some();
    let text = without_bom(head).trim_ascii_start();
    let is_markup = [&b"<?xml"[..], b"<!", b"<graphml", b"<kml", b"<gpx", b"<html", b"<VRT"]
        .iter()
        .any(|start| text.starts_with(start));
    match text {
        [3, _, 1..=12, 1..=31, ..] if head.contains(&0) => {
            Foreign("a dBASE table", "name the .shp file beside it")
        }
        _ if head.contains(&0) => Foreign(
            "in no format that nearish reads: it has a NUL byte, so it is not text",
            "save it as CSV, Parquet, GeoPackage or GeoTIFF",
        ),
        [b'{' | 0x1e, ..] => Format::GeoJson,
        _ if is_markup && has(b"<graphml") => Foreign(
            "GraphML",
            "convert its nodes: pandas.DataFrame(dict(networkx.read_graphml(FILE).nodes(data=True))).T.to_csv('points.csv')",
        ),
        _ if is_markup && has(b"<VRTDataset") => Foreign("a virtual raster in XML", GDAL),
        _ if is_markup && (has(b"<html") || has(b"<HTML")) => {
            Foreign("a web page in HTML", "a download may have failed; get the file again")
        }
        _ if is_markup => Foreign("XML, such as KML, GML or GPX", OGR),
        _ if has(b"NODE_COORD_SECTION") => Foreign(
            "a TSPLIB instance",
            "keep its nodes: awk '/^ *[0-9]/ {print $2, $3}' FILE > points.txt",
        ),
        _ if starts_like_ascii_grid(text) => Format::AsciiGrid,
        _ => Format::Delimited,
    }
}
