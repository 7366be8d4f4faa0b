//! Signs that a study is not what was meant.

use nearish::internal::{Spacing, stray_warning};
use nearish::spread::{History, Start};
use nearish_io::{Result, rounded};

use super::study::Study;

/// The warnings about a `study` whose points have this `spacing`.
pub(super) fn warnings(study: &Study, spacing: Option<Spacing>) -> Result<Vec<String>> {
    let (index, model) = (study.simulation().index(), study.simulation().model());
    let start = study.options.model.start.as_ref();
    let mut all = Vec::from_iter(start.and_then(|at| stray_warning(index, "--start", &at.0)));
    if study.options.model.r0.is_some()
        && model.transmission.as_ref().is_some_and(|factor| factor.has_step())
    {
        all.push(
            "--transmission varies with t, and --r0 is the R of a case at step 0. So c is calibrated to \
             the season of the first steps, and R differs at other times"
                .to_owned(),
        );
    }
    let has_case = |history: &History| history.observed().any(|(_, events)| events.is_case());
    let has_background = model.background > 0.0 || model.background_formula.is_some();
    if model.history().is_some_and(|all| !has_case(all))
        && model.start == Start::Random(0)
        && !has_background
    {
        let step = study.options.past.step(model.now());
        all.push(format!(
            "the history has no case by {step}, and none is added, so nothing will spread"
        ));
    }
    let mut rings =
        Vec::from_iter(model.ring.map(|ring| ("--ring-radius".to_owned(), ring.radius)));
    for (name, policy) in study.named_policies()? {
        let radii =
            [policy.cull, policy.vaccinate].into_iter().filter_map(|campaign| campaign?.radius);
        rings.extend(radii.map(|radius| (format!("the radius in the policy {name:?}"), radius)));
    }
    if let Some(Spacing { least, typical, .. }) = spacing.filter(|_| index.len() >= 20) {
        for (what, radius) in rings
            .into_iter()
            .filter(|(_, radius)| *radius > 0.0 && *radius < least.min(typical / 10.0))
        {
            all.push(format!(
                "{what} is {radius}, and neighboring points are typically {} apart, so hardly any ring \
                 reaches another point. Is it in the same unit as d?",
                rounded(typical)
            ));
        }
    }
    Ok(all)
}
