//! The part of a fit's report that describes the outbreak so far.

use nearish::spread::{Events, History};
use nearish_io::grouped;
use nearish_io::write::Categories;

use super::FitSubject;
use crate::chart::{Axes, Axis, FONT};
use crate::ensemble::MOST_GROUPS;
use crate::labels::{percent, shortened};
use crate::paint::Image;
use crate::point_map::PointMap;
use crate::presentation::capitalized;
use crate::report::forecast::Incidence;
use crate::report::html::{self, Cell, chart, figures, image, table};
use crate::scene::{Anchor, Color, GROUPS, INK};

/// What has been observed in one group of points.
#[derive(Clone, Default)]
struct Group {
    name: String,
    points: usize,
    cases: Vec<(u32, Events)>,
    culled: usize,
}

/// The groups with the most cases first. Those beyond the `most` are joined.
fn groups(
    count: usize,
    history: &History,
    categories: Option<&Categories>,
    most: usize,
) -> Vec<Group> {
    let names = categories.map_or(vec!["all".to_owned()], |all| all.levels.to_vec());
    let mut groups: Vec<Group> =
        names.into_iter().map(|name| Group { name, ..Group::default() }).collect();
    let of = |point: usize| categories.map_or(0, |all| all.codes[point] as usize);
    (0..count).for_each(|point| groups[of(point)].points += 1);
    for (point, events) in history.observed() {
        let group = &mut groups[of(point as usize)];
        group.cases.extend(events.is_case().then_some((point, events)));
        group.culled += usize::from(events.culled.is_some());
    }
    groups.sort_by_key(|group| std::cmp::Reverse(group.cases.len()));
    for other in groups.split_off(most.min(groups.len())) {
        let last = &mut groups[most - 1];
        last.name = "all others".into();
        last.points += other.points;
        last.cases.extend(other.cases);
        last.culled += other.culled;
    }
    groups
}

pub(super) fn section(
    subject: &FitSubject,
    history: &History,
    categories: Option<&Categories>,
) -> String {
    let [listed, drawn] = [MOST_GROUPS, GROUPS.len()]
        .map(|most| groups(subject.points.len(), history, categories, most));
    let cells = |group: &Group| {
        let share = percent(group.cases.len() as f64 / group.points as f64);
        [grouped(group.points), grouped(group.cases.len()), share, grouped(group.culled)]
            .map(Cell::from)
            .into()
    };
    let heads = [
        "Group",
        &capitalized(&subject.presentation.words.point.many),
        "Cases",
        "Share that are cases",
        "Culled",
    ]
    .map(String::from);
    let drawn: Vec<(&Group, Color)> =
        drawn.iter().filter(|group| !group.cases.is_empty()).zip(GROUPS).collect();
    let pictures =
        figures("large", &(timeline(subject, history, &drawn) + &map(subject, history, &drawn)));
    html::section(
        "The outbreak so far",
        "",
        &(table(&heads, listed.iter().map(|group| (&*group.name, cells(group)))) + &pictures),
    )
}

/// The chart of each group's cases so far.
fn timeline(subject: &FitSubject, history: &History, groups: &[(&Group, Color)]) -> String {
    let kind = Incidence::best_known(history);
    let steps_of = |group: &Group| {
        let mut steps: Vec<f64> = group
            .cases
            .iter()
            .filter_map(|(_, events)| (kind.observed)(events).or(events.onset))
            .map(f64::from)
            .collect();
        steps.sort_by(f64::total_cmp);
        steps
    };
    let all: Vec<Vec<f64>> = groups.iter().map(|(group, _)| steps_of(group)).collect();
    let first =
        all.iter().flatten().fold(history.now.into(), |least, step| step.min(least)) as usize;
    let (steps, highest) = (
        [first.saturating_sub(1), history.now as usize],
        all.iter().map(Vec::len).max().unwrap_or(0),
    );
    let mut axes = Axes::new(
        Axis::of_steps(steps, subject.presentation),
        Axis::of_counts(highest as f64),
        &subject.presentation.axis(steps),
    );
    for ((group, color), own) in groups.iter().zip(&all) {
        let shown = (steps[0]..steps[1])
            .step_by((steps[1] - steps[0]) / 400 + 1)
            .chain([steps[1]])
            .map(|step| step as f64);
        axes.line(
            shown.map(|step| [step, own.partition_point(|own| *own <= step) as f64]),
            2.0,
            *color,
        );
        axes.name(&shortened(&group.name, 16), *color, true);
    }
    chart(
        &format!("{} so far", capitalized(kind.title.trim_start_matches("New "))),
        &axes.scene,
        "",
    )
}

fn map(subject: &FitSubject, history: &History, groups: &[(&Group, Color)]) -> String {
    let presentation = subject.presentation;
    let subtitle = format!("{}, up to {}", presentation.name, presentation.when(history.now));
    let mut map = PointMap::new(subject.points, presentation, ["The known cases", &subtitle]);
    for ((group, color), place) in groups.iter().zip(0u16..) {
        group.cases.iter().for_each(|(point, _)| map.mark(*point as usize, *color));
        let [left, top] = map.layout.footer();
        let [x, y] =
            [left + 170.0 * f32::from(place / 3), top + 14.0 + 22.0 * f32::from(place % 3)];
        map.page.disk([x + 6.0, y], 6.0, *color);
        map.page.text(
            shortened(&group.name, 16),
            [x + 18.0, y + 5.0],
            FONT + 2.0,
            Anchor::Start,
            INK,
        );
    }
    image("png", &Image::of(&map.page).png(), "Map of the known cases")
}
