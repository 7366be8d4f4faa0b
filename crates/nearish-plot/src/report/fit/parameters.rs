//! The parts of a fit's report that show its parameters and its kernel.

use nearish::Space;
use nearish::fit::{Estimate, Prior};
use nearish::internal::quantile;

use super::FitSubject;
use crate::chart::{Axes, Axis};
use crate::labels::significant;
use crate::report::html::{Cell, chart, figures, section, table};
use crate::scene::{BLUE, GROUPS, MUTED, translucent};

const BINS: usize = 40;

impl FitSubject<'_> {
    /// The table of the estimates, and the chart of each against its prior.
    pub(super) fn estimates(&self) -> String {
        let (all, has_draws, maximum) =
            (&self.inference.estimates, !self.inference.draws.is_empty(), self.inference.maximum);
        let mut heads = vec!["Parameter", "Prior"];
        heads.extend(
            ["Median", "95% interval", "R-hat", "Effective draws"]
                .into_iter()
                .filter(|_| has_draws),
        );
        heads.extend(
            ["Maximum likelihood", "Standard error"].into_iter().filter(|_| maximum.is_some()),
        );
        let cells = |one: &Estimate| {
            let [low, median, high] = one.quantiles.map(significant);
            let of_draws = [
                median,
                format!("{low} to {high}"),
                format!("{:.3}", one.rhat),
                format!("{:.0}", one.ess),
            ];
            let cells = [one.prior.to_string()]
                .into_iter()
                .chain(of_draws.into_iter().filter(|_| has_draws));
            cells.chain([one.mle, one.se].map(significant)).map(Cell::from).collect()
        };
        let mut body = table(
            &heads.into_iter().map(String::from).collect::<Vec<_>>(),
            all.iter().map(|one| (&*one.name, cells(one))),
        );
        body += &figures(
            "",
            &(0..all.len())
                .filter(|_| has_draws)
                .map(|at| self.against_prior(at))
                .collect::<String>(),
        );
        let mut text = maximum.map_or(String::new(), |maximum| {
            format!("The highest log-likelihood is {maximum:.2}. ")
        });
        if has_draws {
            text += "Where the bars of the draws differ from the line of the prior, the data inform the parameter.";
        }
        section("Estimates", text.trim_end(), if all.is_empty() { "" } else { &body })
    }

    fn draws(&self, parameter: usize) -> Vec<f64> {
        self.inference.draws.iter().map(|draw| draw.values[parameter]).collect()
    }

    fn against_prior(&self, parameter: usize) -> String {
        let (Estimate { name, prior, .. }, draws) =
            (&self.inference.estimates[parameter], self.draws(parameter));
        let scale = Scale::of(*prior);
        let [low, high] = [0.0, 1.0].map(|share| scale.forward(quantile(&draws, share)));
        let margin = 0.5 * (high - low).max(1e-9);
        let allowed =
            prior.bounds().map_or([f64::MIN, f64::MAX], |bounds| bounds.map(|x| scale.forward(x)));
        let [low, high] = [(low - margin).max(allowed[0]), (high + margin).min(allowed[1])];
        let edge = |bin: usize| low + (high - low) * bin as f64 / BINS as f64;
        let mut shares = [0.0; BINS];
        draws.iter().for_each(|x| {
            shares[(((scale.forward(*x) - low) / (high - low) * BINS as f64) as usize)
                .min(BINS - 1)] += 1.0 / draws.len() as f64
        });
        let of_prior = |bin: usize| {
            prior.share_below(scale.back(edge(bin + 1))) - prior.share_below(scale.back(edge(bin)))
        };
        let highest = (0..BINS).map(|bin| shares[bin].max(of_prior(bin))).fold(0.0, f64::max);
        let mut axes = Axes::new(
            scale.axis([low, high]),
            Axis { range: [0.0, 1.05 * highest], ticks: Vec::new() },
            name,
        );
        for (bin, share) in shares.into_iter().enumerate() {
            let ([left, top], [right, bottom]) =
                (axes.at(edge(bin), share), axes.at(edge(bin + 1), 0.0));
            axes.scene.rectangle(
                [left + 0.5, top],
                [right - left - 1.0, bottom - top],
                translucent(BLUE, 0.75),
            );
        }
        axes.line(
            (0..BINS).map(|bin| [(edge(bin) + edge(bin + 1)) / 2.0, of_prior(bin)]),
            2.0,
            MUTED,
        );
        axes.name("draws", BLUE, true);
        axes.name("prior", MUTED, true);
        chart(name, &axes.scene, "")
    }

    /// The section with the trace of each parameter.
    pub(super) fn traces(&self) -> String {
        let chains: Vec<_> = self.inference.draws.chunk_by(|a, b| a.chain == b.chain).collect();
        let trace = |(parameter, estimate): (usize, &Estimate)| {
            let (scale, length) =
                (Scale::of(estimate.prior), chains.iter().map(|chain| chain.len()).max()?);
            let range =
                [0.0, 1.0].map(|share| scale.forward(quantile(&self.draws(parameter), share)));
            let mut axes =
                Axes::new(Axis::of_numbers([0.0, length as f64]), scale.axis(range), "draw");
            for (chain, color) in chains.iter().zip(GROUPS.iter().cycle()) {
                let points = chain
                    .iter()
                    .enumerate()
                    .step_by(length / 400 + 1)
                    .map(|(at, draw)| [at as f64, scale.forward(draw.values[parameter])]);
                axes.line(points, 0.8, translucent(*color, 0.7));
            }
            Some(chart(&estimate.name, &axes.scene, ""))
        };
        let charts: String =
            self.inference.estimates.iter().enumerate().filter_map(trace).collect();
        section(
            "Traces",
            "Each color is one chain. Chains that have mixed cover the same band, and show no trend.",
            &figures("", &charts),
        )
    }

    /// The chart of the kernel with its band, under this `title`. A kernel with directions has none.
    pub(super) fn kernel_chart(&self, title: &str, caption: &str) -> String {
        let (space, count) = (self.points.space(), self.points.len());
        let farthest = (0..count)
            .step_by(count / 2000 + 1)
            .map(|at| space.distance(self.points.point(0), self.points.point(at)))
            .fold(0.0, f64::max);
        let nearest = self
            .spacing
            .map_or(0.0, |spacing| spacing.typical / 3.0)
            .max(farthest / 1e4)
            .min(farthest / 10.0);
        let rows = self.rows.iter().step_by(self.rows.len() / 400 + 1);
        let kernels: Vec<_> = rows.filter_map(|row| self.kernel.bind(row).ok()).collect();
        let row = |place: u32| {
            let distance = nearest * libm::pow(farthest / nearest, f64::from(place) / 60.0);
            let values = kernels
                .iter()
                .map(|kernel| kernel.probability(distance, count).ok())
                .collect::<Option<Vec<f64>>>()?;
            Some((
                libm::log10(distance),
                [0.025, 0.5, 0.975].map(|share| libm::log10(quantile(&values, share).max(1e-300))),
            ))
        };
        let Some(rows) = (0..=60).map(row).collect::<Option<Vec<_>>>().filter(|_| farthest > 0.0)
        else {
            return String::new();
        };
        let top = rows.iter().map(|(_, own)| own[2]).fold(-290.0, f64::max) + 0.1;
        let bottom = rows.iter().map(|(_, own)| own[0]).fold(top - 1.0, f64::min).max(top - 6.0);
        let unit = if *space == Space::Sphere { "distance in km" } else { "distance" };
        let mut axes = Axes::new(
            Axis::of_logarithms([nearest, farthest]),
            Axis::of_logarithms([bottom, top].map(libm::exp10)),
            unit,
        );
        axes.band(&rows.iter().map(|(x, own)| [*x, own[0], own[2]]).collect::<Vec<_>>(), BLUE);
        axes.line(
            rows.iter()
                .take_while(|(_, own)| own[2] > -290.0)
                .filter(|(_, own)| own[1] >= bottom)
                .map(|(x, own)| [*x, own[1]]),
            2.0,
            BLUE,
        );
        let band = if kernels.len() > 1 { " The band holds 95% of the draws." } else { "" };
        chart(title, &axes.scene, &format!("{caption}{band}"))
    }
}

/// How the values of a parameter are laid out along an axis.
#[derive(Clone, Copy)]
struct Scale {
    is_logarithmic: bool,
}

impl Scale {
    fn of(prior: Prior) -> Self {
        Self { is_logarithmic: matches!(prior, Prior::LogUniform(..) | Prior::LogNormal(..)) }
    }

    fn forward(self, value: f64) -> f64 {
        if self.is_logarithmic { libm::log10(value) } else { value }
    }

    fn back(self, place: f64) -> f64 {
        if self.is_logarithmic { libm::exp10(place) } else { place }
    }

    fn axis(self, places: [f64; 2]) -> Axis {
        if self.is_logarithmic {
            Axis::of_logarithms(places.map(libm::exp10))
        } else {
            Axis::of_numbers(places)
        }
    }
}
