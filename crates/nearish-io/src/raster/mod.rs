//! Population rasters: what their cells hold, and the people in them.

mod ascii;
mod chunk;
mod geokeys;
mod geotiff;
mod grid;

use nearish::internal::{checkpoint, ensure_memory};
use rayon::prelude::*;

use self::grid::{Grid, Window};
use crate::crs::Crs;
use crate::input::{Format, Input};
use crate::people::Shares;
use crate::{Error, Notes, Options, Result, SpaceName, grouped};

/// The most cells on a side, and in all.
const LONGEST_SIDE: u64 = 100_000_000;
const MOST_CELLS: u64 = 1_000_000_000_000;

/// What a file says before its cells.
struct Header {
    width: u64,
    height: u64,
    /// x and y of a cell's corner are `t[0] + t[1] column + t[2] row` and `t[3] + t[4] column + t[5] row`.
    transform: [f64; 6],
    /// The coordinate system, if the file names one. The error is the name of an unknown one.
    crs: Option<Result<Crs, String>>,
    nodata: Option<f64>,
    /// Whether cells are compared with nodata in single precision.
    single: bool,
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
    nodata: [Option<f64>; 2],
    single: bool,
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
        let start =
            |header, notes: &mut Notes| Self::new(&name, header, options, for_people, notes);
        let mut raster = match input.format {
            Format::GeoTiff => geotiff::read(input, options.band, start),
            _ if options.band.is_some_and(|band| band != 1) => {
                Err(Error::usage(format!("--band: {name} is an ASCII grid, which has band 1 only")))
            }
            _ => ascii::read(input, start),
        }?;
        if let Some(cells) = &mut raster.cells {
            // Tiles come in another order than rows, and the people must not depend on that.
            cells.par_sort_unstable_by_key(|cell| (cell.row, cell.column));
        }
        Ok(raster)
    }

    fn new(
        name: &str,
        header: Header,
        options: &Options,
        for_people: bool,
        notes: &mut Notes,
    ) -> Result<Self> {
        let Header { width, height, transform, nodata, single, .. } = header;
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
        let named = options.crs.as_deref().map(Crs::from_flag).transpose()?.map(Ok).or(header.crs);
        let crs_name = named
            .as_ref()
            .map(|crs| crs.as_ref().map_or_else(String::clone, |crs| crs.name.clone()));
        let flat = matches!(options.space, Some(SpaceName::Euclidean | SpaceName::Torus));
        let mut obstacle = None;
        match named {
            Some(Ok(crs)) if crs.is_degrees() && !grid.fits_degrees() => {
                let problem = format!("its extent does not fit the degrees of {}", crs.name);
                obstacle = Some(Error::data(name, problem).hint("name the right system with --crs"));
            }
            Some(Ok(crs)) => grid.crs = Some(crs),
            Some(Err(unknown)) if flat => notes.warn(format!("distances are in the units of {unknown}")),
            Some(Err(unknown)) => {
                let error = Error::data(name, format!("its coordinate system {unknown} is unknown"));
                obstacle = Some(error.hint("name it with --crs, or pass --space euclidean to keep its units"));
            }
            None if grid.fits_degrees() && options.space != Some(SpaceName::Torus) => {
                notes.warn("it has no coordinate system, and its extent fits degrees: taken as lon, lat (--crs overrides this)");
                grid.crs = Some(Crs::degrees("degrees"));
            }
            None => notes.warn("it has no coordinate system: taken as euclidean, in its own units (--crs overrides this)"),
        }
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
            nodata: [nodata, options.nodata],
            single,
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

    /// Fails if people are wanted. Otherwise it keeps the first obstacle, to be reported.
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
    ) -> Result<()> {
        checkpoint()?;
        if !self.window.rows.contains(&row) {
            return Ok(());
        }
        for (column, value) in (first_column..).zip(values) {
            let is_value =
                |nodata: f64| value == nodata || (self.single && value as f32 == nodata as f32);
            let missing = value.is_nan() || self.nodata.into_iter().flatten().any(is_value);
            if missing || !self.window.holds(&self.grid, row, column) {
                continue;
            }
            if !(0.0..1e15).contains(&value) && self.obstacle.is_none() {
                let place = format!("{}, row {}, column {}", self.name, row + 1, column + 1);
                let error = Error::data(place, format!("{value:?} is no number of people"));
                self.object(
                    error.hint(format!("if it marks missing data, pass --nodata={value:?}")),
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
