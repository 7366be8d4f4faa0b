//! The results of runs, in a form that can be sent to another process.

use nearish::internal::{GroupCounts, run_details};
use nearish::spread::{Counts, Measure, Run};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Error, Result};

/// All that the tables and the charts of a study need to know about one run under one policy.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunRecord {
    /// The number of the policy, which is 0 in a study without policies.
    pub policy: usize,
    /// The number of the run.
    pub number: u64,
    /// The value of each of [`Measure::ALL`].
    pub measures: Vec<f64>,
    /// The counts at the start and after each step.
    #[serde(serialize_with = "serialize_curve", deserialize_with = "deserialize_curve")]
    pub curve: Vec<Counts>,
    /// Who infected whom, if that was asked for.
    pub cases: Vec<CaseRecord>,
    /// The events of each point, if those were asked for.
    pub events: Vec<EventRecord>,
    /// What happened in each group of points, if there are groups.
    pub groups: Vec<GroupRecord>,
    /// The cases by the kernel, the background and shipments, if they were counted.
    pub routes: [u32; 3],
    /// Whether each of the policy's measures has acted.
    pub acted: Vec<bool>,
}

/// All that happened to one point.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct EventRecord {
    /// The number of the point.
    pub point: u32,
    /// The steps of its events, in the order of their columns.
    pub steps: [Option<i32>; 6],
    /// The number of the point that infected it, or -1 if none did.
    pub source: i32,
    /// The number of its route, from 1. It is 0 if it has none.
    pub route: u8,
}

/// What happened in one group of points.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct GroupRecord {
    /// The numbers of points that were infected, reported, culled and vaccinated.
    pub points: [u32; 4],
    /// The total size of the culled points.
    pub culled_size: f64,
}

/// One infection.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct CaseRecord {
    /// The number of the infected point.
    pub point: u32,
    /// The step in which it was infected.
    pub step: u32,
    /// The number of the point that infected it, or -1 if none did.
    pub source: i32,
}

impl RunRecord {
    /// The record of a `run` under the `policy` of this number, with the counts of its `groups`.
    pub fn new(policy: usize, run: &Run, groups: &[GroupCounts]) -> Self {
        let events = run.events().iter().map(|one| EventRecord {
            point: one.point,
            steps: one.events.steps(),
            source: one.source.map_or(-1, |source| source as i32),
            route: one.route.map_or(0, |route| route as u8 + 1),
        });
        let group = |&GroupCounts { points, culled_size }| GroupRecord { points, culled_size };
        let cases = run.traced().iter().map(|case| CaseRecord {
            point: case.point,
            step: case.step,
            source: case.source.map_or(-1, |source| source as i32),
        });
        let (routes, acted) = run_details(run);
        Self {
            policy,
            number: run.number(),
            measures: Measure::ALL.iter().map(|measure| run.measure(*measure)).collect(),
            curve: run.curve().to_vec(),
            cases: cases.collect(),
            events: events.collect(),
            groups: groups.iter().map(group).collect(),
            routes,
            acted: acted.to_vec(),
        }
    }

    /// The value of one measure.
    pub fn measure(&self, measure: Measure) -> f64 {
        self.measures[measure as usize]
    }
}

/// The fields of `counts`, in the order in which they are stored.
fn fields(counts: &mut Counts) -> [&mut u32; 12] {
    [
        &mut counts.step,
        &mut counts.susceptible,
        &mut counts.exposed,
        &mut counts.infectious,
        &mut counts.recovered,
        &mut counts.removed,
        &mut counts.new_cases,
        &mut counts.reported,
        &mut counts.culled,
        &mut counts.vaccinated,
        &mut counts.cull_backlog,
        &mut counts.vaccination_backlog,
    ]
}

fn serialize_curve<S: Serializer>(curve: &[Counts], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(curve.iter().map(|&(mut counts)| fields(&mut counts).map(|x| *x)))
}

fn deserialize_curve<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Counts>, D::Error> {
    let counts = |row: [u32; 12]| {
        let mut counts = Counts::default();
        fields(&mut counts).into_iter().zip(row).for_each(|(field, value)| *field = value);
        counts
    };
    Ok(Vec::deserialize(deserializer)?.into_iter().map(counts).collect())
}

/// The numbers of some points, each with the numbers of runs in which it was infected, culled and
/// vaccinated.
pub type RiskCounts = Vec<(u32, [u32; 3])>;

/// The results of some of a study's runs.
#[derive(Default, Serialize, Deserialize)]
pub struct RunBatch {
    /// The runs in order, each under every policy in turn.
    pub runs: Vec<RunRecord>,
    /// For each policy, the counts of each point. It is empty unless the risk was asked for.
    pub risk: Vec<RiskCounts>,
}

impl RunBatch {
    /// Adds the runs of some `other` batch of the same study, and keeps all in order.
    pub fn join(&mut self, other: Self) {
        self.runs.extend(other.runs);
        self.runs.sort_by_key(|run| (run.number, run.policy));
        self.risk.resize(other.risk.len(), Vec::new());
        for (own, more) in self.risk.iter_mut().zip(other.risk) {
            own.extend(more);
            own.sort_by_key(|(point, _)| *point);
            own.dedup_by(|(point, counts), (kept, sums)| {
                if point == kept {
                    sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += *count);
                }
                point == kept
            });
        }
    }

    /// The batch as bytes.
    pub fn encode(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("every list has a known length")
    }

    /// The batch that [`encode`](Self::encode) made these `bytes` of.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        postcard::from_bytes(bytes).map_err(|error| Error::data("the results of runs", error))
    }
}
