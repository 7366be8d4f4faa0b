//! What the pictures of a study are about.

use nearish::spread::{Simulation, Strategy};
use nearish_io::Date;

use crate::labels::shortened;
use crate::local_r::LocalR;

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
    /// The date of step 0.
    pub day_zero: Option<Date>,
    /// What the population is called.
    pub name: &'a str,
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
    /// A `step` in words, with its date if it has one.
    pub(crate) fn step(&self, step: u32) -> String {
        let date = self.day_zero.map(|zero| format!(" ({})", Date(zero.0 + step as i32)));
        format!("step {step}{}", date.unwrap_or_default())
    }

    /// The subtitle of the pictures of a `policy`.
    pub(crate) fn subtitle(&self, policy: usize) -> String {
        match self.policies.get(policy) {
            Some((name, _)) => {
                format!("Policy {}, {}, in {}", policy + 1, shortened(name, 36), self.name)
            }
            None => self.name.to_owned(),
        }
    }
}
