//! What happened in each group of points.

use crate::spread::run::Run;
use crate::spread::simulation::Simulation;

/// The events of one run in one group, apart from those of the history.
#[derive(Clone, Copy, Debug, Default)]
pub struct GroupCounts {
    /// The numbers of points that were infected, reported, culled and vaccinated.
    pub points: [u32; 4],
    /// The total size of the culled points.
    pub culled_size: f64,
}

/// The counts in each of so many `groups`, for a `run` of a `simulation`. `group_of` has the group
/// of each point.
pub fn group_counts(
    simulation: &Simulation,
    run: &Run,
    group_of: &[u32],
    groups: usize,
) -> Vec<GroupCounts> {
    let mut counts = vec![GroupCounts::default(); groups];
    let group = |position| group_of[simulation.index().id(position) as usize] as usize;
    let sets = [&run.infected, &run.reported, &run.culled.positions, &run.vaccinated.positions];
    for (kind, set) in sets.into_iter().enumerate() {
        set.iter().for_each(|position| counts[group(position)].points[kind] += 1);
    }
    for position in run.culled.positions.iter() {
        counts[group(position)].culled_size += simulation.prepared.size(position);
    }
    counts
}
