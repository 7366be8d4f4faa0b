//! Signs that a study is not what was meant.

use nearish::internal::{MeasureId, Spacing, measures, stray_warning};
use nearish::spread::{History, Measure, Scope, Start};
use nearish_io::{Result, rounded};
use nearish_plot::Ensemble;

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
    if model.history().is_some_and(|all| !has_case(all))
        && model.start == Start::Random(0)
        && !model.has_background()
    {
        let step = study.options.outbreak.past.step(model.now());
        all.push(format!(
            "the history has no case by {step}, and none is added, so nothing will spread"
        ));
    }
    if study.options.fit.is_none()
        && model
            .history()
            .is_some_and(|all| all.observed().any(|(_, events)| events.reported.is_some()))
    {
        all.push("the history has reports, so there may be cases that no one has found yet. Only a fit can add those, and this forecast lacks them, so it is likely too low".to_owned());
    }
    all.extend(study.fit.iter().flat_map(|fit| fit.warnings.iter().cloned()));
    let mut rings =
        Vec::from_iter(model.ring.map(|ring| ("--ring-radius".to_owned(), ring.radius)));
    for (name, policy) in study.named_policies()? {
        let radii =
            [policy.cull, policy.vaccinate].into_iter().filter_map(|campaign| campaign?.radius);
        let radii = radii.chain(policy.zones.iter().map(|zone| zone.radius));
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

/// The warnings about a `study` whose runs have given this `ensemble`.
pub(super) fn after_runs(study: &Study, ensemble: &Ensemble) -> Result<Vec<String>> {
    let (model, mut all) = (study.simulation().model(), Vec::new());
    let most = |measure, policy: usize| ensemble.outcomes(measure)[policy].quantile(1.0) as u32;
    let last_step = |policy: usize| model.now() + most(Measure::Steps, policy);
    let end = (0..study.responses.count()).map(last_step).max().unwrap_or(0);
    let last_shipment = model.movements.iter().filter_map(|table| table.last_step()).max();
    if let Some(last) = last_shipment.filter(|last| *last < end as i32) {
        all.push(format!(
            "the recorded shipments end in step {last}, and runs go on without them until step {end}. --repeat-movements lets them go on at their mean rates"
        ));
    }
    let past = model.history().into_iter().flat_map(|history| history.observed());
    let past_reports = past.filter(|(_, events)| events.reported.is_some()).count() as u32;
    for (number, (name, policy)) in study.named_policies()?.iter().enumerate() {
        let reports = past_reports + most(Measure::Reported, number);
        for ((id, scope), has_acted) in measures(policy).into_iter().zip(&ensemble.acted[number]) {
            let reason = scope_problem(scope, last_step(number), reports).or((!has_acted).then(
                || match id {
                    MeasureId::Trace if model.movements.is_empty() => {
                        "there are no --movements to follow".into()
                    }
                    _ if reports == 0 => "no case was reported".into(),
                    MeasureId::Trace => "no report had a shipment to follow".into(),
                    MeasureId::Cull | MeasureId::Vaccinate => {
                        "no ring reached a point that it could give an order".into()
                    }
                    MeasureId::Zone(_) | MeasureId::Survey(_) => {
                        "it never came into force before a run ended".into()
                    }
                },
            ));
            all.extend(reason.map(|reason| {
                format!("{} of the policy {name:?} never acted in any run: {reason}", key(id))
            }));
        }
    }
    Ok(all)
}

/// Why a measure with this `scope` cannot act, in runs that end by the `last` step and have at most
/// so many `reports`.
fn scope_problem(scope: &Scope, last: u32, reports: u32) -> Option<String> {
    let matches_none = |points: &&nearish::PointFormula| {
        points
            .values(&Default::default())
            .is_ok_and(|values| values.iter().all(|value| *value == 0.0))
    };
    if let Some(points) = scope.points.as_ref().filter(matches_none) {
        Some(format!("where = {:?} matches no point", points.formula()))
    } else if let Some(from) = scope.from.filter(|from| *from > last) {
        Some(format!("it exists from step {from}, and all runs end by step {last}"))
    } else {
        let needed = scope.after_reports;
        (needed > reports).then(|| {
            format!("it exists after {needed} reports, and no run has more than {reports}")
        })
    }
}

/// How a policy file names a measure.
fn key(id: MeasureId) -> String {
    match id {
        MeasureId::Cull => "the ring of cull".into(),
        MeasureId::Vaccinate => "vaccinate".into(),
        MeasureId::Trace => "trace".into(),
        MeasureId::Zone(number) => format!("zone {}", number + 1),
        MeasureId::Survey(number) => format!("survey {}", number + 1),
    }
}
