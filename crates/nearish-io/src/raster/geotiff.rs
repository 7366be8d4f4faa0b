//! GeoTIFF, one strip or tile at a time. Of its images, the first and its mask are read.

use std::io::{Read, Seek, SeekFrom};

use tiff::TiffResult;
use tiff::decoder::{ChunkType, Decoder};
use tiff::tags::{ByteOrder, Tag};

use super::chunk::{Codec, Encoding};
use super::geokeys::GeoKeys;
use super::grid::Window;
use super::mask::Mask;
use super::{Header, Raster};
use crate::error::decoding;
use crate::input::{Input, ReadSeek};
use crate::{Error, Notes, Result};

/// The most bytes in one strip or tile, once decoded.
const LARGEST_CHUNK: u64 = 1 << 31;
/// No supported compression packs more than this many bytes into one.
const BEST_COMPRESSION: u64 = 40_000;
/// The most images that are looked at for a mask.
const MOST_IMAGES: usize = 64;
const RATIONAL_POLYNOMIALS: Tag = Tag::Unknown(50844);
const GDAL_METADATA: Tag = Tag::Unknown(42112);

type Tags<'a> = Decoder<&'a mut dyn ReadSeek>;

/// How the cells of one image are laid out in the file.
struct Image {
    size: (u32, u32),
    bands: usize,
    /// Whether the last band is an alpha band, which marks the cells that have data.
    has_alpha: bool,
    /// Whether each band has chunks of its own.
    planar: bool,
    /// The width and height of a strip or tile.
    shape: (u32, u32),
    /// The offset and the length of each strip or tile.
    chunks: Vec<(u64, u64)>,
    encoding: Encoding,
}

struct Tiff {
    name: String,
    file: Box<dyn ReadSeek>,
    length: u64,
}

pub(super) fn read(
    input: &mut Input,
    band: Option<u32>,
    start: impl FnOnce(Header, &mut Input) -> Result<Raster>,
) -> Result<Raster> {
    let mut tiff = Tiff::open(input)?;
    let (header, image, mask) = decoding(&tiff.name, "TIFF", || {
        let mut tags = Tags::new(&mut *tiff.file)?;
        TiffResult::Ok((
            header(&mut tags, band.unwrap_or(1), &mut input.notes)?,
            Image::of(&mut tags)?,
            find_mask(&mut tags, &mut input.notes)?,
        ))
    })?;
    let bands = image.bands - usize::from(image.has_alpha);
    if band.is_none() && bands > 1 {
        input.notes.note(format!("it has {bands} bands: band 1 is read (--band chooses another)"));
    }
    let band = match band.unwrap_or(1) as usize {
        band @ 1.. if band <= image.bands => band - 1,
        band => {
            return Err(Error::usage(format!(
                "--band {band}: {} has bands 1 to {}",
                tiff.name, image.bands
            )));
        }
    };
    tiff.check(&image)?;
    let mut raster = start(header, input)?;
    let window = raster.window.clone();
    let mask = match (mask, mask_beside(input, &raster)?) {
        (Some(mask), _) => tiff.mask(&mask, 0, &raster)?,
        (None, Some(mask)) => mask,
        (None, None) if image.has_alpha && band < bands => tiff.mask(&image, bands, &raster)?,
        (None, None) => Mask::default(),
    };
    tiff.each_row(&image, band, &window, false, |row, column, values| {
        raster.add(row, column, values, &mask)
    })?;
    Ok(raster)
}

/// The mask in the .msk file beside a `raster`, if there is one.
pub(super) fn mask_beside(input: &mut Input, raster: &Raster) -> Result<Option<Mask>> {
    let Some(mut beside) = input.beside(&["+.msk"])? else { return Ok(None) };
    input.notes.guess(format!("its mask is from {}", beside.name));
    let mut tiff = Tiff::open(&mut beside)?;
    let image = decoding(&tiff.name, "TIFF", || Image::of(&mut Tags::new(&mut *tiff.file)?))?;
    tiff.mask(&image, if image.bands > 1 { raster.band.min(image.bands) - 1 } else { 0 }, raster)
        .map(Some)
}

impl Tiff {
    fn open(input: &mut Input) -> Result<Self> {
        let (file, length) = input.seekable()?;
        Ok(Self { name: input.name.clone(), file, length })
    }

    /// Checks that the file holds all of an `image`, and returns its codec.
    fn check(&self, image: &Image) -> Result<Codec> {
        let end = image.chunks.iter().map(|(offset, bytes)| offset.saturating_add(*bytes)).max();
        if let Some(end) = end.filter(|end| *end > self.length) {
            return Err(Error::too_short(&self.name, end, self.length));
        }
        Codec::new(image.encoding).map_err(|what| {
            Error::data(&self.name, format!("TIFF {what} is not supported"))
                .hint("convert it with gdal_translate -ot Float32 -co COMPRESS=DEFLATE")
        })
    }

    /// One `band` of an `image`, as the mask of a `raster`.
    fn mask(&mut self, image: &Image, band: usize, raster: &Raster) -> Result<Mask> {
        if image.size != (raster.grid.width, raster.grid.height) {
            return Err(Error::data(&self.name, "the mask has another size than its raster"));
        }
        let mut mask = Mask::default();
        self.each_row(image, band, &raster.window, true, |row, column, values| {
            mask.add(row, column, values)
        })?;
        Ok(mask)
    }

    /// Calls `visit` with the row, the first column and the values of each piece of a `band` that
    /// touches the `window`. A sparse file leaves some pieces out. With `if_sparse`, those are
    /// visited as zeros.
    fn each_row(
        &mut self,
        image: &Image,
        band: usize,
        Window { rows, columns, .. }: &Window,
        if_sparse: bool,
        mut visit: impl FnMut(u32, u32, &mut dyn Iterator<Item = f64>) -> Result<()>,
    ) -> Result<()> {
        let (codec, Image { size, bands, planar, shape, chunks, .. }) = (self.check(image)?, image);
        let (across, row_bytes) = (size.0.div_ceil(shape.0.max(1)), codec.row_bytes(shape.0));
        let per_band = if *planar { chunks.len() / bands } else { chunks.len() };
        let (first_chunk, place) = if *planar { (band * per_band, 0) } else { (0, band) };
        let (mut stored, mut expanded) = (Vec::new(), Vec::new());
        for (number, &(offset, bytes)) in (0u32..).zip(&chunks[first_chunk..][..per_band]) {
            let (left, top) =
                (number % across * shape.0, (number / across).saturating_mul(shape.1));
            let (width, height) =
                (shape.0.min(size.0 - left), shape.1.min(size.1.saturating_sub(top)));
            let wanted = top < rows.end
                && top + height > rows.start
                && left < columns.end
                && left + width > columns.start;
            let length = row_bytes.saturating_mul(height.into());
            if !wanted || (bytes == 0 && !if_sparse) {
                continue;
            } else if length == 0
                || length > LARGEST_CHUNK
                || (bytes > 0 && length > bytes.saturating_mul(BEST_COMPRESSION))
            {
                let problem = format!(
                    "a strip or tile of {bytes} bytes promises {} by {height} cells",
                    shape.0
                );
                return Err(Error::data(&self.name, problem)
                    .hint("one may hold up to 2 GiB; tile a larger image"));
            }
            nearish::internal::ensure_memory(
                || format!("a strip or tile of {}", self.name),
                length + bytes,
            )?;
            stored.resize(bytes as usize, 0);
            expanded.resize(length as usize, 0);
            match bytes {
                0 => expanded.fill(0),
                _ => decoding(&self.name, "TIFF", || {
                    self.file.seek(SeekFrom::Start(offset))?;
                    self.file.read_exact(&mut stored)?;
                    codec.expand(&stored, &mut expanded)
                })?,
            }
            for (row, bytes) in (top..top + height).zip(expanded.chunks_mut(row_bytes as usize)) {
                nearish::internal::checkpoint()?;
                visit(row, left, &mut codec.cells(bytes, place).take(width as usize))?;
            }
        }
        Ok(())
    }
}

/// The mask among the further images. Overviews are passed over.
fn find_mask(tags: &mut Tags, notes: &mut Notes) -> TiffResult<Option<Image>> {
    let mut has_pages = false;
    for _ in 0..MOST_IMAGES {
        if !tags.more_images() {
            break;
        }
        tags.next_image()?;
        match tags.find_tag_unsigned::<u32>(Tag::NewSubfileType)?.unwrap_or(0) & 5 {
            4 if !has_pages => return Image::of(tags).map(Some),
            0 => has_pages = true,
            _ => {}
        }
    }
    if has_pages {
        notes.note("it has several pages: the first is read (gdal_translate GTIFF_DIR:2:FILE makes a file of the second)");
    }
    Ok(None)
}

impl Image {
    fn of(tags: &mut Tags) -> TiffResult<Self> {
        let (offsets, lengths) = match tags.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
        };
        let (offsets, lengths) = (tags.get_tag_u64_vec(offsets)?, tags.get_tag_u64_vec(lengths)?);
        let bands = first(tags, Tag::SamplesPerPixel)?.max(1) as usize;
        let extras = tags.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?.unwrap_or_default();
        let planar = first(tags, Tag::PlanarConfiguration)? == 2;
        let encoding = Encoding {
            compression: first(tags, Tag::Compression)?,
            predictor: first(tags, Tag::Predictor)?,
            sample_format: first(tags, Tag::SampleFormat)?,
            bits: first(tags, Tag::BitsPerSample)?,
            big_endian: matches!(tags.byte_order(), ByteOrder::BigEndian),
            stride: if planar { 1 } else { bands },
        };
        Ok(Self {
            size: tags.dimensions()?,
            bands,
            has_alpha: bands > 1 && matches!(extras.last(), Some(1 | 2)),
            planar,
            shape: tags.chunk_dimensions(),
            chunks: offsets.into_iter().zip(lengths).collect(),
            encoding,
        })
    }
}

/// The first value of a tag whose default is 1.
fn first(tags: &mut Tags, tag: Tag) -> TiffResult<u64> {
    Ok(tags
        .find_tag_unsigned_vec::<u16>(tag)?
        .and_then(|values| values.first().copied())
        .unwrap_or(1)
        .into())
}

fn header(tags: &mut Tags, band: u32, notes: &mut Notes) -> TiffResult<Header> {
    let (width, height) = tags.dimensions()?;
    let mut doubles =
        |tag| tags.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec());
    let (matrix, scale) =
        (doubles(Tag::ModelTransformationTag)?, doubles(Tag::ModelPixelScaleTag)?);
    let (ties, doubles) = (doubles(Tag::ModelTiepointTag)?, doubles(Tag::GeoDoubleParamsTag)?);
    let mut text =
        |tag| tags.find_tag(tag).ok().flatten().and_then(|value| value.into_string().ok());
    let (nodata, metadata) = (text(Tag::GdalNodata), text(GDAL_METADATA).unwrap_or_default());
    let text = text(Tag::GeoAsciiParamsTag).unwrap_or_default();
    let directory = tags.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    let keys = GeoKeys { directory, doubles, text };

    let transform = match (&matrix[..], &scale[..], &ties[..]) {
        (_, &[dx, dy, ..], &[column, row, _, x, y, ..]) => {
            if dy < 0.0 {
                notes.warn("its cells have a negative height: like GDAL, nearish takes the first row as the northernmost");
            }
            Some([x - column * dx, dx, 0.0, y + row * dy.abs(), 0.0, -dy.abs()])
        }
        (&[a, b, _, x, c, d, _, y, ..], ..) => Some([x, a, b, y, c, d]),
        _ => None,
    };
    let crs = match transform {
        None if !ties.is_empty() => Some(Err("of scattered control points".to_owned())),
        None if tags.find_tag(RATIONAL_POLYNOMIALS)?.is_some() => {
            Some(Err("of rational polynomials".to_owned()))
        }
        _ => keys.crs(),
    };
    let transform = transform.map(|mut t| {
        if keys.pixel_is_point() {
            (t[0], t[3]) = (t[0] - (t[1] + t[2]) / 2.0, t[3] - (t[4] + t[5]) / 2.0);
        }
        t
    });
    // GDAL writes an element like <Item name="SCALE" sample="0" role="scale">0.1</Item>.
    let item = |role: &str| {
        let wanted = [format!("sample=\"{}\"", band.saturating_sub(1)), format!("role=\"{role}\"")];
        let mut items = metadata.split("<Item").filter_map(|item| item.split_once('>'));
        let (_, rest) = items.find(|(tag, _)| wanted.iter().all(|part| tag.contains(part)))?;
        rest.split('<').next()
    };
    let number = |role| item(role).and_then(|text| text.trim().parse().ok());
    let single = first(tags, Tag::SampleFormat)? == 3 && first(tags, Tag::BitsPerSample)? == 32;
    let nodata =
        nodata.and_then(|text| text.trim_matches(['\0', ' ']).replace(',', ".").parse().ok());
    Ok(Header {
        width: width.into(),
        height: height.into(),
        transform,
        crs,
        nodata,
        single,
        scale: number("scale").unwrap_or(1.0),
        offset: number("offset").unwrap_or(0.0),
        unit: item("unittype").or(item("description")).map(String::from),
    })
}
