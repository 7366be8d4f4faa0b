//! Says why a history is impossible under a model.

use super::OutbreakLikelihood;
use super::case::Case;
use crate::Error;

impl OutbreakLikelihood<'_> {
    /// The error for the earliest case or shipment that had no chance in the latest evaluation.
    pub(super) fn impossibility(&self) -> Error {
        let of_cases = self.cases.iter().enumerate().filter_map(|(place, case)| {
            Some((case.infected, case.point, self.fault(place, case)?))
        });
        let certain = self.shipments.iter().filter(|(shipment, report, infected)| {
            infected.is_none() && shipment.hazard(&self.rates, *report).is_infinite()
        });
        let of_shipments = certain.map(|(shipment, ..)| {
            let problem = format!("it was not infected in step {}, in which it got an infected shipment with the risk 1\nhint: give a --movement-risk below 1, or estimate it", shipment.step);
            (shipment.step, shipment.target, problem)
        });
        let all: Vec<_> = of_cases.chain(of_shipments).collect();
        let Some((_, point, problem)) = all.iter().min() else {
            let problem = "no values within the priors make the history possible; widen them";
            return Error::parameter("estimate", problem);
        };
        let others = match all.len() {
            1 => String::new(),
            count => {
                format!(". It is the earliest of {count} points that the model cannot explain")
            }
        };
        let (what, hint) = problem.split_once('\n').unwrap_or((problem, ""));
        Error::Point { row: *point as usize, problem: format!("{what}{others}\n{hint}") }
    }

    /// Why the `case` at this `place` is impossible, if it is.
    fn fault(&self, place: usize, case: &Case) -> Option<String> {
        let (data, limits) = (self.data, self.data.limits(place));
        let step = match limits.is_settled || limits.infected.is_some() {
            true => format!("in step {}", case.infected),
            false => format!("about step {}", case.infected),
        };
        let chances = self.rates.periods.of_case(data, case, limits);
        let periods = ["--latent", "--infectious", "--detection", "--found-at-cull"];
        if let Some(which) = chances.iter().position(|chance| *chance == 0.0) {
            return Some(format!(
                "{} gives its times no chance\nhint: correct its times, or allow a wider range in that flag",
                periods[which]
            ));
        } else if limits.is_given {
            return None;
        }
        let problem = if case.infected > data.last_open[case.point as usize] {
            "had been vaccinated by then\nhint: a dose protects at once in a fit, so leave out doses that failed".to_owned()
        } else if !data.holds_hosts(case.point, case.infected) {
            "held no hosts then\nhint: correct its spells in --presence, or its times".to_owned()
        } else if self.hazards[place].iter().any(|hazard| *hazard > 0.0) {
            return None;
        } else if data.susceptibility.at(case.point, &self.rates.susceptibility) == 0.0 {
            "its susceptibility is 0\nhint: give it a weight above 0".to_owned()
        } else {
            format!(
                "no case could have reached it then, and the background is 0 there\nhint: allow infection from outside with --background, or take it as given with --since {}",
                case.infected
            )
        };
        Some(format!("it was infected {step}, but {problem}"))
    }
}
