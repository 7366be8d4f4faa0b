//! What control has put in force: quarantine, the ban and zones. Each is a factor of at most 1.

use super::report_map::ReportMap;
use crate::Index;
use crate::bit_set::BitSet;
use crate::spread::model::measures::Zone;

pub(crate) struct Restrictions {
    pub(crate) reported: BitSet,
    /// The factor for a source that has been reported.
    pub(crate) quarantine: f64,
    /// The factor for every source.
    pub(crate) ban: f64,
    /// The zones that exist, each with the first step whose reports open it.
    pub(crate) zones: Vec<(Zone, i32)>,
    /// The reports so far, if the policy has zones.
    pub(crate) reports: ReportMap,
}

impl Default for Restrictions {
    fn default() -> Self {
        let (reported, zones, reports) = Default::default();
        Self { reported, quarantine: 1.0, ban: 1.0, zones, reports }
    }
}

impl Restrictions {
    /// The factor of quarantine and the ban on all that a `source` transmits.
    pub(crate) fn factor(&self, source: u32) -> f64 {
        self.ban * if self.reported.contains(source) { self.quarantine } else { 1.0 }
    }

    /// Whether any case may transmit less by the kernel.
    pub(crate) fn lowers_kernel(&self) -> bool {
        self.quarantine * self.ban < 1.0
            || self.zones.iter().any(|(zone, _)| zone.transmission < 1.0)
    }

    /// Whether a `point` is in one of the zones that are `wanted`, in a `step`.
    pub(crate) fn is_in_zone(
        &self,
        index: &Index,
        point: u32,
        step: i32,
        wanted: impl Fn(&Zone) -> bool,
    ) -> bool {
        self.zones.iter().filter(|(zone, _)| wanted(zone)).any(|(zone, start)| {
            let first = zone.lasts.map_or(*start, |lasts| (step + 1 - lasts as i32).max(*start));
            self.reports.has_any(index, point, zone.radius, first..=step)
        })
    }

    /// The factor of the zones on what a `source` transmits by the kernel in a `step`.
    pub(crate) fn zone_factor(&self, index: &Index, source: u32, step: i32) -> f64 {
        let mut lowest = 1.0;
        for factor in self.zones.iter().map(|(zone, _)| zone.transmission) {
            if factor < lowest
                && self.is_in_zone(index, source, step, |zone| zone.transmission == factor)
            {
                lowest = factor;
            }
        }
        lowest
    }
}
