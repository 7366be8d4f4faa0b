//! The order of a step, on cases that are small enough to work out on paper.

use crate::spread::{Campaign, Counts, Model, Period, Policy, Run, Simulation, Start};
use crate::{Index, Points, Space};

/// A run on ten points at x = 0 to 9, each of the size x + 1.
fn on_a_line(kernel: &str, first: &[(u32, u32)], infectious: u32, policy: Policy) -> Run {
    line(None, kernel, first, infectious, policy)
}

/// The same, for at most some `steps`.
fn line(
    steps: Option<u32>,
    kernel: &str,
    first: &[(u32, u32)],
    infectious: u32,
    policy: Policy,
) -> Run {
    let line = Points::new(Space::Euclidean, (0..10).map(|x| [f64::from(x), 0.0])).unwrap();
    let model = Model {
        kernel: kernel.parse().unwrap(),
        start: Start::Known(first.to_vec()),
        infectious: Period::Fixed(infectious),
        steps,
        sizes: Some((1..=10).map(f64::from).collect()),
        ..Model::default()
    };
    let index = Index::new(&line).unwrap();
    Simulation::new(&index, &model, 1).unwrap().under(&policy).unwrap().run(0).unwrap()
}

fn after(detection: u32) -> Policy {
    Policy { detection: Some(Period::Fixed(detection)), ..Policy::default() }
}

fn within(radius: f64) -> Campaign {
    Campaign { radius: Some(radius), ..Campaign::default() }
}

fn column(run: &Run, count: fn(&Counts) -> u32) -> Vec<u32> {
    run.curve().iter().map(count).collect()
}

#[test]
fn a_report_comes_before_the_transmission_of_its_step() {
    // Point 0 would first transmit in step 1, and is reported then.
    let cull = Some(Campaign::default());
    for policy in [
        Policy { cull, ..after(0) },
        Policy { quarantine: 0.0, ..after(0) },
        Policy { ban: 0.0, ..after(0) },
    ] {
        assert_eq!(on_a_line("step(1)", &[(0, 0)], 3, policy).cases(), 1);
    }
    // A step later, each case has passed the disease on. Only a ban stops those not yet reported.
    assert_eq!(on_a_line("step(1)", &[(0, 0)], 3, Policy { cull, ..after(1) }).cases(), 10);
    assert_eq!(
        on_a_line("step(1)", &[(0, 0)], 3, Policy { quarantine: 0.0, ..after(1) }).cases(),
        10
    );
    assert_eq!(on_a_line("step(1)", &[(0, 0)], 3, Policy { ban: 0.0, ..after(1) }).cases(), 2);
}

#[test]
fn a_case_is_reported_and_culled_after_it_has_recovered() {
    let cull = Some(Campaign { delay: 2, ..Campaign::default() });
    let run = on_a_line("0", &[(4, 0)], 1, Policy { cull, ..after(2) });
    assert_eq!(column(&run, |c| c.reported), [0, 0, 0, 1, 1, 1]);
    assert_eq!(column(&run, |c| c.recovered), [0, 1, 1, 1, 1, 0]);
    assert_eq!((column(&run, |c| c.culled), run.culled.size), (vec![0, 0, 0, 0, 0, 1], 5.0));
}

#[test]
fn a_culled_case_is_never_reported_and_keeps_no_run_going() {
    // The ring of point 4 takes point 5 in step 6, whose own report would be due in step 9.
    let run = on_a_line("0", &[(4, 0), (5, 3)], 1, Policy { cull: Some(within(1.0)), ..after(5) });
    assert_eq!(column(&run, |c| c.new_cases), [1, 0, 0, 1, 0, 0, 0]);
    assert_eq!((run.curve()[6].reported, run.curve()[6].culled), (1, 3));
}

#[test]
fn reported_points_go_first_and_then_the_oldest_orders() {
    let cull = Some(Campaign { per_step: Some(1), ..within(1.0) });
    // Step 1 orders 0 and 1, and culls 0. Step 2 orders 8 and 9, and culls 9. Then come 1 and 8.
    let size_culled = |steps| {
        line(Some(steps), "0", &[(0, 0), (9, 1)], 1, Policy { cull, ..after(0) }).culled.size
    };
    assert_eq!([1, 2, 3, 4].map(size_culled), [1.0, 11.0, 13.0, 22.0]);
    let run = on_a_line("0", &[(0, 0), (9, 1)], 1, Policy { cull, ..after(0) });
    assert_eq!(column(&run, |c| c.cull_backlog), [0, 1, 2, 1, 0]);
}

#[test]
fn work_goes_on_while_it_is_below_the_limit() {
    // The sizes are 8 and 10 around point 8. The first reaches a limit of 8, and neither one of 11.
    for (limit, doses) in [(8.0, vec![0, 1, 2]), (11.0, vec![0, 2])] {
        let vaccinate = Some(Campaign { size_per_step: Some(limit), ..within(1.0) });
        let run = on_a_line("0", &[(8, 0)], 1, Policy { vaccinate, ..after(0) });
        assert_eq!((column(&run, |c| c.vaccinated), run.vaccinated.size), (doses, 18.0));
    }
}

#[test]
fn an_order_to_vaccinate_lapses_and_a_vaccinated_point_can_be_culled() {
    // Point 0 is reported in step 1: 0 and 1 are culled, and 2, 3 and 4 get orders for a dose.
    let policy = |delay| Policy {
        cull: Some(within(1.0)),
        vaccinate: Some(Campaign { delay, efficacy: 0.0, ..within(4.0) }),
        ..after(0)
    };
    // Point 3 is reported in step 2: 2, 3 and 4 are culled, and 5, 6 and 7 get orders.
    let [at_once, late] = [0, 2].map(|delay| on_a_line("0", &[(0, 0), (3, 1)], 1, policy(delay)));
    assert_eq!(column(&at_once, |c| c.vaccinated), [0, 3, 6]);
    assert_eq!(column(&late, |c| c.vaccinated), [0, 0, 0, 0, 3]);
    assert_eq!((column(&at_once, |c| c.removed), late.vaccinated.size), (vec![0, 2, 5], 21.0));
}

#[test]
fn a_dose_protects_only_if_it_takes_effect_in_time() {
    // The disease reaches point k in step k. In step 2, all but point 0 get a dose, point 1 in
    // vain.
    for (immune_after, cases) in [(0, 2), (1, 3), (3, 5)] {
        let vaccinate = Some(Campaign { immune_after, ..within(9.0) });
        let run = on_a_line("step(1)", &[(0, 0)], 1, Policy { vaccinate, ..after(1) });
        let last = run.curve().last().unwrap();
        assert_eq!((run.cases(), last.vaccinated, last.removed), (cases, 9, 10 - cases));
    }
}

#[test]
fn a_later_first_case_must_still_be_susceptible() {
    let run = on_a_line("step(1)", &[(0, 2), (1, 5), (9, 5)], 1, Policy::default());
    assert_eq!(column(&run, |c| c.new_cases), [0, 0, 1, 1, 1, 2, 2, 2, 1, 0]);
}
