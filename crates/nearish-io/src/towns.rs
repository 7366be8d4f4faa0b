//! The built-in populations: people scattered around the towns that GeoNames lists.

use std::f64::consts::TAU;
use std::path::Path;

use nearish::internal::EARTH_RADIUS;

use crate::input::Input;
use crate::people::Shares;
use crate::{Options, Result, table};

/// The share of a country that the paper simulates.
const DEFAULT_FRACTION: f64 = 0.05;

pub(crate) struct Country {
    pub(crate) name: &'static str,
    /// The population around the year 2000, which the towns are scaled to.
    people: f64,
    towns: &'static [u8],
}

const COUNTRIES: [Country; 3] = [
    Country { name: "germany", people: 83e6, towns: include_bytes!("../data/germany.csv.gz") },
    Country { name: "france", people: 60e6, towns: include_bytes!("../data/france.csv.gz") },
    Country { name: "usa", people: 282e6, towns: include_bytes!("../data/usa.csv.gz") },
];

impl Country {
    /// The country that `source` names, unless there is a file of that name.
    pub(crate) fn named(source: &Path) -> Option<&'static Self> {
        let is_named = |country: &&Self| source.as_os_str().eq_ignore_ascii_case(country.name);
        COUNTRIES.iter().find(is_named).filter(|_| !source.is_file())
    }

    /// Longitude and latitude of each person.
    pub(crate) fn people(&self, options: &Options) -> Result<Vec<f64>> {
        options.refuse_file_options(self.name)?;
        let columns = Options { weight_columns: vec!["population".into()], ..Options::default() };
        let table = table::read(&mut Input::from_bytes(self.name, self.towns.to_vec())?, &columns)?;
        let (towns, sizes) = (table.points, &table.weights[0]);

        let scale = self.people / sizes.iter().sum::<f64>();
        let fraction = options.fraction.or(Some(DEFAULT_FRACTION));
        let options = Options { fraction, ..options.clone() };
        let shares = Shares::new(self.name, sizes.iter().map(|size| size * scale), &options)?;
        // A Gaussian 1 km wide for a village of 1,000, and 11 km wide for Berlin, in degrees.
        let spread = |(town, size): (&[f64], &f64)| {
            let sigma = (0.12 * libm::pow(*size, 0.3) / EARTH_RADIUS).to_degrees();
            [sigma / libm::cos(town[1].to_radians()), sigma]
        };
        let spreads: Vec<[f64; 2]> = towns.iter().zip(sizes).map(spread).collect();
        shares.scatter(|town, stream| {
            let radius = (-2.0 * libm::log(1.0 - stream.uniform())).sqrt();
            let (sin, cos) = libm::sincos(TAU * stream.uniform());
            let (center, [east, north]) = (towns.point(town), spreads[town]);
            Ok([center[0] + east * radius * cos, center[1] + north * radius * sin])
        })
    }
}
