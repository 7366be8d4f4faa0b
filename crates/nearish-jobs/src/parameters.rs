//! The parameters of a job: which have values, and which its formulas use.

use std::collections::BTreeSet;

use clap::Args;
use nearish::{Kernel, Parameters};
use nearish_io::{Error, ParameterTable, Result, closest_key, split_assignment};

/// The names that have a meaning of their own in some formula.
const VARIABLES: [&str; 9] = ["d", "n", "dx", "dy", "dz", "t", "age", "e", "pi"];
/// The columns that a table of draws has beside its parameters.
const LABELS: [&str; 4] = ["run", "chain", "draw", "undetected"];

/// Values for parameters.
#[derive(Args, Clone)]
pub(crate) struct ParameterOptions {
    /// The value of a parameter, which is any other name in a formula. It may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    parameter: Vec<String>,
}

/// The parameters that have been given.
#[derive(Clone, Default)]
pub(crate) struct GivenParameters {
    /// The value of each. Those from a table have the values of its first row.
    pub(crate) values: Parameters,
    /// Those that a table gives a value for each run.
    varying: BTreeSet<String>,
    /// The table's columns that are no numbers, each with the error that its use causes.
    unusable: Vec<(String, String)>,
    used: BTreeSet<String>,
    pub(crate) is_for_fit: bool,
    /// Whether a column of the table may go unused without a warning, as one of a fit's may.
    pub(crate) is_quiet: bool,
}

impl ParameterOptions {
    /// The values of the flags, which win over those of a `table`.
    pub(crate) fn given(&self, table: Option<&ParameterTable>) -> Result<GivenParameters> {
        let mut given = GivenParameters::default();
        for (name, values) in table.iter().flat_map(|table| &table.columns) {
            given.values.set(name, values[0]);
            given.varying.insert(name.clone());
        }
        given.unusable = table.map_or(Vec::new(), |table| table.unusable.clone());
        for text in &self.parameter {
            let (name, value) = split_assignment("--parameter", "NAME=VALUE", text)?;
            let refuse = || Error::usage(format!("--parameter {name}: {value:?} is not a number"));
            given
                .values
                .set(name, value.parse().ok().filter(|x: &f64| !x.is_nan()).ok_or_else(refuse)?);
            given.varying.remove(name);
        }
        match given.names().into_iter().find(|name| VARIABLES.contains(&&**name)) {
            None => Ok(given),
            Some(name) => {
                Err(Error::usage(format!("the parameter {name} is named like a variable"))
                    .hint(format!("give it another name than {}", VARIABLES.join(", "))))
            }
        }
    }
}

impl GivenParameters {
    /// The names that are taken for parameters.
    pub(crate) fn names(&self) -> Vec<String> {
        let unusable = self.unusable.iter().map(|(name, _)| name.as_str());
        self.values.iter().map(|(name, _)| name).chain(unusable).map(String::from).collect()
    }

    /// Adds a parameter that is to be estimated, with a `first` value.
    pub(crate) fn add_estimated(&mut self, name: &str, first: f64) -> Result<()> {
        if VARIABLES.contains(&name) || LABELS.contains(&name) {
            let taken = [&VARIABLES[..], &LABELS].concat().join(", ");
            return Err(Error::usage(format!(
                "the parameter {name} is named like a variable or a column of draws.csv"
            ))
            .hint(format!("give it another name than {taken}")));
        }
        crate::ensure(
            self.values.get(name).is_none(),
            &format!(
                "{name} is estimated, and is also given a value or a second prior; leave out one of the two"
            ),
        )?;
        self.values.set(name, first);
        self.varying.insert(name.to_owned());
        Ok(())
    }

    /// Whether the parameter of this `name` has its own value in each run.
    pub(crate) fn varies(&self, name: &str) -> bool {
        self.varying.contains(name)
    }

    pub(crate) fn is_used(&self, name: &str) -> bool {
        self.used.contains(name)
    }

    /// Notes that a formula at this `place` uses some parameters, and fails unless all have values.
    /// Returns whether any of them varies.
    pub(crate) fn need<'a>(
        &mut self,
        place: &str,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Result<bool> {
        let mut varies = false;
        for name in names {
            if self.values.get(name).is_none() {
                return Err(
                    self.missing(format!("{place}: the parameter {name} has no value"), name)
                );
            }
            self.used.insert(name.to_owned());
            varies |= self.varies(name);
        }
        Ok(varies)
    }

    /// The error with this `message`, for a parameter `name` that has no value.
    fn missing(&self, message: String, name: &str) -> Error {
        if let Some((_, fault)) = self.unusable.iter().find(|(column, _)| column == name) {
            return Error::data(format!("the parameter {name}"), fault);
        }
        if VARIABLES.contains(&name) {
            return Error::usage(message).hint(format!(
                "{name} is a variable of other formulas, and has no meaning in this one"
            ));
        }
        let known = self.names();
        let close = closest_key(name, &known.iter().map(String::as_str).collect::<Vec<_>>());
        let guess = close.map_or(String::new(), |close| format!("did you mean {close}? "));
        Error::usage(message).hint(format!(
            "{guess}--parameter {name}=VALUE gives a parameter its value{}",
            if self.is_for_fit { ", and --estimate gives it a prior" } else { "" }
        ))
    }

    /// Parses a kernel. Its parameters get their values now, unless some vary.
    pub(crate) fn kernel(&mut self, formula: &str) -> Result<Kernel> {
        let kernel = Kernel::parametric(formula)?;
        // Where no parameter has been given, an unknown name is more likely a mistake.
        if let (Some(name), [], Err(error)) =
            (kernel.parameters().first(), &self.names()[..], Kernel::parse(formula))
        {
            return Err(self.missing(error.to_string(), name));
        }
        let c = self.values.get("c").filter(|_| kernel.has_c()).map(|_| "c");
        let varies = self.need("--kernel", kernel.parameters().into_iter().chain(c))?;
        Ok(if varies { kernel } else { kernel.bind(&self.values)? })
    }

    /// A warning for the parameters that no formula uses.
    pub(crate) fn unused_warning(&self) -> Option<String> {
        let is_label = |name: &str| (self.is_quiet || LABELS.contains(&name)) && self.varies(name);
        let mut unused = self.names();
        unused.retain(|name| !self.is_used(name) && !is_label(name));
        let unused = unused.join(", ");
        (!unused.is_empty()).then(|| {
            format!(
                "these parameters are given, but no formula uses them: {}",
                unused.escape_debug()
            )
        })
    }

    /// Checks that the `kernel` has the unknown `c` exactly if the `flag` that solves for it
    /// `is_given`. It is not unknown if it has a value as a parameter.
    pub(crate) fn check_unknown(&self, kernel: &Kernel, flag: &str, is_given: bool) -> Result<()> {
        match (kernel.has_c(), self.is_used("c"), is_given) {
            (true, false, false) => {
                Err(Error::usage("the kernel has the unknown c, and no target for it")
                    .hint(format!("write a number in its place, or solve for it with {flag}")))
            }
            (true, true, true) => Err(Error::usage(format!(
                "{flag} solves for c, and c is also given as a parameter"
            ))
            .hint("leave out one of the two")),
            (false, _, true) => {
                Err(Error::usage(format!("{flag} solves for c, and the kernel has none"))
                    .hint("write a kernel such as 'c*power(2,3)' or 'step(c)'"))
            }
            _ => Ok(()),
        }
    }
}
