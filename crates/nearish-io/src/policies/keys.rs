//! The keys of a policy file, and where each is stored.

use nearish::spread::{Campaign, Scope, Strategy, Survey, Trace, TraceAction, Zone};

use super::entry::Entry;
use crate::Result;

/// A key of a policy file, and how its value is stored in a `T`.
pub(super) type Key<T> = (&'static str, fn(&mut T, &Entry) -> Result<()>);

pub(super) const POLICY: &[Key<Strategy>] = &[
    ("detection", |policy, entry| entry.period().map(|period| policy.detection = Some(period))),
    ("reported", |policy, entry| entry.number().map(|chance| policy.reported = chance)),
    ("quarantine", |policy, entry| entry.number().map(|factor| policy.quarantine = factor)),
    ("ban", |policy, entry| entry.number().map(|factor| policy.ban = factor)),
    ("found_at_cull", |policy, entry| entry.number().map(|chance| policy.found_at_cull = chance)),
    ("sensitivity", |policy, entry| entry.number().map(|chance| policy.sensitivity = chance)),
    ("visible_after", |policy, entry| {
        entry.period().map(|period| policy.visible_after = Some(period))
    }),
    ("cull", |policy, entry| {
        let rings = measure(entry, Rings::default(), &[CAMPAIGN, CULL].concat(), None)?;
        policy.cull = Some(rings.campaign);
        policy.cull_ring_delay = rings.delay;
        policy.cull_scope = rings.scope;
        Ok(())
    }),
    ("vaccinate", |policy, entry| {
        let rings = measure(entry, Rings::default(), &[CAMPAIGN, VACCINATE].concat(), None)?;
        policy.vaccinate = Some(rings.campaign);
        policy.vaccinate_scope = rings.scope;
        Ok(())
    }),
    ("zone", |policy, entry| {
        let zone = |one: &Entry| measure(one, Zone::new(0.0), ZONE, Some("radius"));
        entry.each(zone).map(|zones| policy.zones = zones)
    }),
    ("trace", |policy, entry| {
        measure(entry, Trace::new(0), TRACE, Some("back")).map(|trace| policy.trace = Some(trace))
    }),
    ("survey", |policy, entry| {
        let survey = |one: &Entry| measure(one, Survey::new(0), SURVEY, Some("every"));
        entry.each(survey).map(|surveys| policy.surveys = surveys)
    }),
];

/// What `cull` or `vaccinate` states.
#[derive(Default)]
struct Rings {
    campaign: Campaign,
    delay: Option<u32>,
    scope: Scope,
}

const CAMPAIGN: &[Key<Rings>] = &[
    ("radius", |rings, entry| entry.length().map(|radius| rings.campaign.radius = Some(radius))),
    ("coverage", |rings, entry| entry.number().map(|chance| rings.campaign.coverage = chance)),
    ("delay", |rings, entry| entry.whole().map(|steps| rings.campaign.delay = steps)),
    ("per_step", |rings, entry| entry.whole().map(|most| rings.campaign.per_step = Some(most))),
    ("size_per_step", |rings, entry| {
        entry.number().map(|most| rings.campaign.size_per_step = Some(most))
    }),
];

const CULL: &[Key<Rings>] =
    &[("ring_delay", |rings, entry| entry.whole().map(|steps| rings.delay = Some(steps)))];

const VACCINATE: &[Key<Rings>] = &[
    ("efficacy", |rings, entry| entry.number().map(|chance| rings.campaign.efficacy = chance)),
    ("immune_after", |rings, entry| entry.whole().map(|steps| rings.campaign.immune_after = steps)),
];

const ZONE: &[Key<Zone>] = &[
    ("radius", |zone, entry| entry.length().map(|radius| zone.radius = radius)),
    ("lasts", |zone, entry| entry.whole().map(|steps| zone.lasts = Some(steps))),
    ("transmission", |zone, entry| entry.number().map(|factor| zone.transmission = factor)),
    ("movements", |zone, entry| entry.number().map(|chance| zone.movements = chance)),
    ("test", |zone, entry| entry.number().map(|chance| zone.test = chance)),
];

const TRACE: &[Key<Trace>] = &[
    ("back", |trace, entry| entry.whole().map(|steps| trace.back = steps)),
    ("success", |trace, entry| entry.number().map(|chance| trace.success = chance)),
    ("delay", |trace, entry| entry.whole().map(|steps| trace.delay = steps)),
    ("action", |trace, entry| {
        trace.action = match entry.value.as_str() {
            Some("test") => TraceAction::Test,
            Some("cull") => TraceAction::Cull,
            _ => return Err(entry.mismatch("\"test\" or \"cull\"")),
        };
        Ok(())
    }),
];

const SURVEY: &[Key<Survey>] = &[
    ("every", |survey, entry| entry.whole().map(|steps| survey.every = steps)),
    ("share", |survey, entry| entry.number().map(|chance| survey.share = chance)),
];

/// A measure that has a scope.
trait Scoped {
    /// Whether it has the key `where`.
    const CHOOSES_POINTS: bool;

    fn scope(&mut self) -> &mut Scope;
}

macro_rules! scoped {
    ($($measure:ty: $chooses:literal),*) => {$(
        impl Scoped for $measure {
            const CHOOSES_POINTS: bool = $chooses;

            fn scope(&mut self) -> &mut Scope {
                &mut self.scope
            }
        }
    )*};
}
scoped!(Rings: true, Survey: true, Zone: false, Trace: false);

/// Reads the table of a measure with these `defaults`. It has its `own` keys, of which one may be
/// `needed`, and those of its scope.
fn measure<T: Scoped>(
    entry: &Entry,
    defaults: T,
    own: &[Key<T>],
    needed: Option<&str>,
) -> Result<T> {
    let of_scope: [Key<T>; 3] = [
        ("from", |measure, entry| entry.step().map(|step| measure.scope().from = Some(step))),
        ("after_reports", |measure, entry| {
            entry.whole().map(|count| measure.scope().after_reports = count)
        }),
        ("where", |measure, entry| entry.condition().map(|points| measure.scope().points = points)),
    ];
    let keys = [own, &of_scope[..2 + usize::from(T::CHOOSES_POINTS)]].concat();
    let example = format!("{{ {} = 3 }}", needed.unwrap_or("radius"));
    let measure = entry.table(defaults, &keys, &example)?;
    match needed.filter(|key| entry.value[key].is_null()) {
        Some(key) => Err(entry.error(&format!("needs the key {key}, as in {example}"))),
        None => Ok(measure),
    }
}
