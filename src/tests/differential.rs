//! Solves random models with HiGHS and with SCIP, and compares the results with brute-force enumeration.

use super::draw::{Curve, Draw};
use super::spell::Spelling;
use rand::SeedableRng;

use super::{Host, Random, options, seeds};
use crate::{Outcome, Status};

type Settings = &'static [(&'static str, &'static str)];

const LEVELS: [Settings; 4] =
    [&[("cuts", "none")], &[("cuts", "polymatroid")], &[("cuts", "strengthened")], &[("cuts", "all")]];

/// Under SCIP, only these settings let polycut's own tree search first.
const SEARCHED: Settings = &[("search", "on")];

/// What is wrong with an outcome, if anything.
fn fault(outcome: &Outcome, spelling: &Spelling, optimum: Option<f64>, is_limited: bool) -> Option<String> {
    let plain = |value: Option<f64>| value.map(|value| value / spelling.factor);
    let Some(optimum) = optimum else {
        let is_right =
            outcome.status == Status::Infeasible || (is_limited && outcome.status == Status::NodeLimit);
        return (!is_right || outcome.solution.is_some())
            .then(|| format!("{:?}, but it is infeasible", outcome.status));
    };
    let room = 2e-5 * optimum.abs().max(1.0);
    let is_right = [outcome.bound, outcome.root_bound]
        .into_iter()
        .filter_map(plain)
        .all(|bound| bound <= optimum + room)
        && outcome.solution.as_ref().is_none_or(|solution| spelling.model.is_feasible(solution).unwrap())
        && plain(outcome.objective).is_none_or(|value| value >= optimum - room)
        && match outcome.status {
            Status::Optimal => plain(outcome.objective).is_some_and(|value| value <= optimum + room),
            status => is_limited && status == Status::NodeLimit,
        };
    (!is_right).then(|| {
        format!(
            "{:?} {:?} {:?}, but the optimum is {optimum}",
            outcome.status,
            plain(outcome.objective),
            plain(outcome.bound)
        )
    })
}

fn compare(
    host: Host,
    draws: impl Iterator<Item = (u64, Random)>,
    variants: &[Settings],
    is_watched: impl Fn(u64) -> bool,
) {
    let mut faults = Vec::new();
    for (seed, mut random) in draws {
        let draw = Draw::any(&mut random);
        let (spelling, best) = (Spelling::new(&draw, &mut random), draw.optimum());
        let known = best.as_ref().filter(|_| is_watched(seed));
        let known = known.map_or(Vec::new(), |best| spelling.embed(&draw, &best.1, 0.0));
        for &settings in variants {
            // SCIP without the handler cannot be given a function other than the square root.
            let is_plain_scip = host == Host::Scip && settings == LEVELS[0];
            if is_plain_scip && draw.terms.iter().any(|it| it.curve != Curve::Root) {
                continue;
            }
            let mut options = options(settings);
            options.set("gap", "1e-6").unwrap().set_debug_solution(&known);
            // Without a node limit, SCIP branches for ever on a few models. Its bound and solution are still checked.
            if host == Host::Scip {
                let is_searched = settings == SEARCHED;
                options.set("search", &is_searched.to_string()).unwrap();
                options.set("node_limit", "2000").unwrap();
            }
            let fault = match host.solve(&spelling.model, &options) {
                Ok(outcome) => {
                    let is_alone =
                        host == Host::Scip && outcome.statistics.get("cones").is_none_or(|it| it == 0.0);
                    let is_limited = is_alone || settings[0].0 == "node_limit";
                    fault(&outcome, &spelling, best.as_ref().map(|best| best.0), is_limited)
                }
                Err(error) => Some(error.to_string()),
            };
            faults.extend(fault.map(|fault| format!("seed {seed} {settings:?}: {fault}")));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn highs_finds_the_optimum_at_every_level() {
    compare(Host::Highs, seeds(200), &LEVELS, |_| true);
}

/// Most models are solved without a debug solution, because setting one disables part of SCIP's presolve.
#[test]
fn scip_finds_the_optimum_at_every_level() {
    Host::scip().into_iter().for_each(|host| compare(host, seeds(200), &LEVELS, |seed| seed % 4 == 0));
}

#[test]
fn scip_with_the_search_finds_the_optimum() {
    Host::scip().into_iter().for_each(|host| compare(host, seeds(200), &[SEARCHED], |seed| seed % 4 == 0));
}

#[test]
fn every_method_finds_the_optimum() {
    let variants: [Settings; 3] = [
        &[("heuristics", "off"), ("split", "off")],
        &[("threads", "2"), ("heuristics", "off")],
        &[("node_limit", "2"), ("heuristics", "off")],
    ];
    compare(Host::Highs, seeds(200), &variants, |_| true);
}

#[test]
fn every_relaxation_finds_the_optimum() {
    let variants: [Settings; 4] = [
        &[("relaxation", "qp")],
        &[("relaxation", "qp"), ("heuristics", "off"), ("cuts", "none")],
        &[("relaxation", "dense")],
        &[("relaxation", "highs")],
    ];
    // There, general cuts rightly remove a debug solution that is only as good as the incumbent.
    let rare = (6535, Random::seed_from_u64(6535));
    compare(Host::Highs, seeds(200).chain([rare]), &variants, |_| true);
}

/// Seeds that hit rare cases: rounding in a row or at a cone's apex, cones without an interior, small costs, a
/// wrong result of SCIP's presolve, and branching below an unbounded LP.
#[test]
fn rare_draws_are_solved_too() {
    let rare = [
        281, 1009, 4348, 5015, 7423, 7989, 9405, 9759, 10109, 10428, 12367, 14045, 14073, 14270, 14968,
        16467, 17466,
    ];
    for host in [Host::Highs].into_iter().chain(Host::scip()) {
        let draws = rare.into_iter().map(|seed| (seed, Random::seed_from_u64(seed)));
        compare(host, draws, &LEVELS, |seed| host == Host::Highs || seed % 4 == 0);
    }
}
