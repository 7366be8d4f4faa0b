//! Population rasters: what their cells hold, and the people in them.

mod ascii;
mod beside;
mod chunk;
mod geokeys;
mod geotiff;
mod grid;
mod mask;
mod setting;

use nearish::internal::ensure_memory;

use self::grid::{Grid, Window};
use self::mask::Mask;
use self::setting::{Setting, settle};
use crate::crs::Stated;
use crate::input::Input;
use crate::people::Shares;
use crate::plausibility::{TopValues, check_cells, check_system};
use crate::signature::Format;
use crate::{Error, Nodata, Notes, Options, Result, SpaceName, grouped};

/// The most cells on a side, and in all.
const LONGEST_SIDE: u64 = 100_000_000;
const MOST_CELLS: u64 = 1_000_000_000_000;

/// What a file says before its cells.
struct Header {
    width: u64,
    height: u64,
    /// x and y of a cell's corner are `t[0] + t[1] column + t[2] row` and `t[3] + t[4] column +
    /// t[5] row`.
    transform: Option<[f64; 6]>,
    crs: Stated,
    nodata: Option<f64>,
    /// Whether cells are compared with nodata in single precision.
    single: bool,
    /// A cell stands for its stored value times `scale`, plus `offset`.
    scale: f64,
    offset: f64,
    /// What the file says that its cells hold.
    unit: Option<String>,
}

struct Cell {
    row: u32,
    column: u32,
    people: f64,
}

pub(crate) struct Raster {
    grid: Grid,
    window: Window,
    crs_name: Option<String>,
    /// The band that is read, from 1.
    band: usize,
    nodata: Vec<Nodata>,
    single: bool,
    scale: f64,
    offset: f64,
    unit: Option<String>,
    top: TopValues,
    density: bool,
    /// The cells that hold people, if they are wanted.
    cells: Option<Vec<Cell>>,
    valid: u64,
    total: f64,
    /// Why the raster cannot become people, though it can be described.
    pub(crate) obstacle: Option<Error>,
    name: String,
}

impl Raster {
    /// Sums a raster, and keeps its inhabited cells if it is `for_people`.
    pub(crate) fn read(input: &mut Input, options: &Options, for_people: bool) -> Result<Self> {
        options.refuse_table_options(&input.name, "a raster")?;
        let name = input.name.clone();
        let start = |mut header, input: &mut Input| {
            beside::complete(&mut header, options.band.unwrap_or(1), input)?;
            Self::new(&name, header, options, for_people, &mut input.notes)
        };
        let mut raster = match input.format {
            Format::GeoTiff => geotiff::read(input, options.band, start),
            _ if options.band.is_some_and(|band| band != 1) => {
                Err(Error::usage(format!("--band: {name} is an ASCII grid, which has band 1 only")))
            }
            _ => ascii::read(input, start),
        }?;
        if let Some(cells) = &mut raster.cells {
            // The people must be the same whether the file has tiles or strips, so the cells are
            // put in row order. Each tile is in order already, so this sort only merges them.
            cells.sort_by_key(|cell| (cell.row, cell.column));
        }
        raster.check_plausibility(&mut input.notes);
        Ok(raster)
    }

    fn check_plausibility(&self, notes: &mut Notes) {
        let file = std::path::Path::new(&self.name).file_name().and_then(|name| name.to_str());
        check_cells(&self.top, self.unit.as_deref().or(file).filter(|_| !self.density), notes);
        if let Some(crs) = &self.grid.crs {
            let sides = [self.grid.width, self.grid.height].map(f64::from);
            let diagonal =
                [0.3, 0.5, 0.7].map(|share| self.grid.at(sides.map(|side| share * side)));
            check_system(&diagonal.each_ref().map(|point| &point[..]), crs, notes);
        }
    }

    fn new(
        name: &str,
        header: Header,
        options: &Options,
        for_people: bool,
        notes: &mut Notes,
    ) -> Result<Self> {
        let Header { width, height, nodata, single, .. } = header;
        let transform = header.transform.unwrap_or([0.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
        let Header { scale, offset, .. } = header;
        if (scale, offset) != (1.0, 0.0) {
            notes.note(format!(
                "its cells are multiplied by {scale}, and {offset} is added, as the file says"
            ));
        }
        if width.max(height) > LONGEST_SIDE
            || !(1..=MOST_CELLS).contains(&width.saturating_mul(height))
        {
            let limits = format!(
                "1 to {} cells, and {} on a side",
                grouped(MOST_CELLS),
                grouped(LONGEST_SIDE)
            );
            return Err(Error::data(
                name,
                format!("it has {width} by {height} cells; a raster may have {limits}"),
            ));
        }
        let area = transform[1] * transform[5] - transform[2] * transform[4];
        if !area.is_normal() || transform.iter().any(|x| !(-1e100..1e100).contains(x)) {
            return Err(Error::data(
                name,
                format!("its position and cell size make no sense: {transform:?}"),
            ));
        }

        let mut grid = Grid { width: width as u32, height: height as u32, transform, crs: None };
        let is_placed = header.transform.is_some();
        let Setting { crs_name, obstacle } =
            settle(&mut grid, name, header.crs, is_placed, options, notes)?;
        let needs_earth = options.density || options.space == Some(SpaceName::Sphere);
        if (needs_earth && grid.crs.is_none()) || options.space == Some(SpaceName::Hyperbolic) {
            let problem = "--density and --space sphere need its coordinate system, and no raster is hyperbolic";
            return Err(obstacle
                .unwrap_or_else(|| Error::data(name, problem).hint("name the system with --crs")));
        }
        let window = grid.window(options.bbox.as_deref()).ok_or_else(|| {
            Error::data(name, "--bbox holds none of its cells")
                .hint("`nearish info` shows its bounds")
        })?;
        let mut raster = Self {
            grid,
            window,
            crs_name,
            band: options.band.unwrap_or(1) as usize,
            nodata: options.nodata.iter().copied().chain(nodata.map(Nodata::Value)).collect(),
            single,
            scale,
            offset,
            unit: header.unit,
            top: TopValues::default(),
            density: options.density,
            cells: for_people.then(Vec::new),
            valid: 0,
            total: 0.0,
            obstacle: None,
            name: name.to_owned(),
        };
        obstacle.map_or(Ok(()), |error| raster.object(error))?;
        Ok(raster)
    }

    /// Returns the `error` if people are wanted. Otherwise it keeps the first such error, for
    /// `nearish info` to report.
    fn object(&mut self, error: Error) -> Result<()> {
        if self.cells.is_some() {
            return Err(error);
        }
        self.obstacle.get_or_insert(error);
        Ok(())
    }

    /// Takes the values of consecutive cells of one row.
    fn add(
        &mut self,
        row: u32,
        first_column: u32,
        values: impl Iterator<Item = f64>,
        mask: &Mask,
    ) -> Result<()> {
        if !self.window.rows.contains(&row) {
            return Ok(());
        }
        for ((column, value), is_masked) in
            (first_column..).zip(values).zip(mask.cells(row, first_column))
        {
            let marks = |nodata: &Nodata| match *nodata {
                Nodata::Value(nodata) => {
                    value == nodata || (self.single && value as f32 == nodata as f32)
                }
                Nodata::Negative => value < 0.0,
            };
            let missing = is_masked || value.is_nan() || self.nodata.iter().any(marks);
            if missing || !self.window.holds(&self.grid, row, column) {
                continue;
            }
            self.top.add(value);
            let stored = value;
            let value = value * self.scale + self.offset;
            if !(0.0..1e15).contains(&value) && self.obstacle.is_none() {
                let place = format!("{}, row {}, column {}", self.name, row + 1, column + 1);
                let error = Error::data(place, format!("{value:?} is no number of people"));
                let all =
                    if value < 0.0 { ", or --nodata negative for all such cells" } else { "" };
                self.object(
                    error.hint(format!("if it marks missing data, pass --nodata={stored:?}{all}")),
                )?;
            }
            let people = if self.density && value != 0.0 {
                value * self.grid.area(row, column)
            } else {
                value
            };
            (self.valid, self.total) = (self.valid + 1, self.total + people);
            if let Some(cells) = self.cells.as_mut().filter(|_| people > 0.0) {
                if cells.len() == cells.capacity() {
                    let job = || format!("{}: holding its inhabited cells", self.name);
                    ensure_memory(job, 3 * size_of_val(&**cells) as u64)
                        .map_err(|error| Error::from(error).hint("cut out a region with --bbox"))?;
                }
                cells.push(Cell { row, column, people });
            }
        }
        Ok(())
    }

    pub(crate) fn is_geographic(&self) -> bool {
        self.grid.crs.is_some()
    }

    /// The coordinates of people who are spread evenly within each cell.
    pub(crate) fn people(&self, name: &str, options: &Options) -> Result<Vec<f64>> {
        let cells = self.cells.as_deref().unwrap_or_default();
        let shares = Shares::new(name, cells.iter().map(|cell| cell.people), options)?;
        shares.scatter(|place, stream| {
            let Cell { row, column, .. } = cells[place];
            // A cell at the edge of a world map may lie partly off the Earth.
            (0..1000).find_map(|_| self.grid.place(row, column, stream)).ok_or_else(|| {
                let place = format!("{name}, row {}, column {}", row + 1, column + 1);
                Error::data(place, "this cell has people, and lies off the Earth")
                    .hint("check --crs")
            })
        })
    }

    /// Points spread over the part that was read, in degrees where the raster is geographic.
    pub(crate) fn outline(&self) -> Vec<[f64; 2]> {
        self.grid.outline(&self.window)
    }

    pub(crate) fn details(&self) -> serde_json::Value {
        serde_json::json!({
            "width": self.grid.width,
            "height": self.grid.height,
            "crs": self.crs_name,
            "total": self.total,
            "valid": self.valid,
            "transform": self.grid.transform,
        })
    }
}
