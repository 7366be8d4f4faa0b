//! What the pictures of a study are about.

use nearish::spread::{Measure, Simulation, Strategy};

use crate::labels::{shortened, title};
use crate::local_r::LocalR;
use crate::presentation::{Presentation, Words, capitalized};

/// What was simulated, and what it is called.
pub struct Subject<'a> {
    /// The model under each policy, or once without any.
    pub simulations: &'a [Simulation<'a>],
    /// The policies and their names.
    pub policies: &'a [(String, Strategy)],
    /// The response that goes on in a study without policies.
    pub response: &'a Strategy,
    /// The values of the parameters, in words.
    pub parameters: Option<&'a str>,
    /// The title, the words, the dates and the outline.
    pub presentation: &'a Presentation,
    /// What the reader must know before trusting the results.
    pub warnings: &'a [String],
    /// The names of the groups of points, if there are any.
    pub groups: Option<&'a [String]>,
    /// The column or formula of the infectivity.
    pub infectivity: Option<&'a str>,
    /// The column or formula of the susceptibility.
    pub susceptibility: Option<&'a str>,
    /// The column or formula of the points' sizes.
    pub size: Option<&'a str>,
    /// The command or call that repeats the runs.
    pub command: &'a str,
    /// The local R, if it is to be shown.
    pub local_r: Option<LocalR<'a>>,
}

impl Subject<'_> {
    /// What a `measure` is called in a heading.
    pub(crate) fn title(&self, measure: Measure) -> String {
        let Words { step, size, .. } = &self.presentation.words;
        match (measure, size) {
            (Measure::Steps, _) => capitalized(&step.many),
            (Measure::CulledSize, Some(size)) => capitalized(&size.many) + " culled",
            (Measure::VaccinatedSize, Some(size)) => capitalized(&size.many) + " vaccinated",
            _ => title(measure).to_owned(),
        }
    }

    /// The subtitle of the pictures of a `policy`.
    pub(crate) fn subtitle(&self, policy: usize) -> String {
        match self.policies.get(policy) {
            Some((name, _)) => {
                format!(
                    "Policy {}, {}, in {}",
                    policy + 1,
                    shortened(name, 36),
                    self.presentation.name
                )
            }
            None => self.presentation.name.to_owned(),
        }
    }
}
