//! Interaction lists, which are recorded once and used again for other parameters.

use super::Estimate;
use super::far::FarNode;
use super::group::Group;
use super::near::Allowance;
use super::traversal::{GroupList, Summer};
use crate::Result;
use crate::engine::Source;

impl Summer<'_> {
    /// The total of a group of `sources` by their `lists`. Its error is bounded, but not limited.
    pub(crate) fn replay(&mut self, sources: &[Source], lists: &[GroupList]) -> Result<Estimate> {
        let is_listed =
            |lane: usize| lists.iter().any(|list| list.single.is_none_or(|single| single == lane));
        // A source whose weight was 0 has no list.
        let is_complete =
            (0..sources.len()).all(|lane| sources[lane].weight == 0.0 || is_listed(lane));
        let start = Estimate { value: 0.0, error: if is_complete { 0.0 } else { f64::INFINITY } };
        lists.iter().try_fold(start, |total, list| Ok(total + self.replay_one(sources, list)?))
    }

    fn replay_one(&mut self, sources: &[Source], list: &GroupList) -> Result<Estimate> {
        let sources = list.single.map_or(sources, |lane| &sources[lane..=lane]);
        let group = &Group::new(sources, self.targets.metric);
        if group.heaviest == 0.0 {
            return Ok(Estimate::default());
        }
        let mut field = self.far_field(group);
        let far: Vec<FarNode> =
            list.far.iter().map(|(number, rule)| field.with_rule(*number, *rule)).collect();
        let mut sums = self.far_sums(group, &far)?;
        self.near.clone_from(&list.near);
        // The same pairs come from the table for nearly all parameters, which keeps the sum smooth.
        self.add_near(group, 0, Allowance { relative: 1e-10, absolute: 0.0 }, &mut sums)?;
        let [value, error] =
            [sums.values, sums.errors].map(|lanes| lanes[..sources.len()].iter().sum());
        Ok(Estimate { value, error })
    }

    /// Keeps the list of the latest traversal, if lists are being recorded.
    pub(super) fn record(&mut self, single: Option<usize>) {
        if let Some(lists) = &mut self.lists {
            let far =
                self.far.iter().chain(&self.settled).map(|far| (far.number, far.rule)).collect();
            lists.push(GroupList { single, far, near: self.near.clone() });
        }
    }
}
