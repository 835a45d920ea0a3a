//! The handler's search against enumeration: at random nodes, with cutoffs, budgets and a host that refuses solutions.

use rand::Rng;
use rand::seq::IndexedRandom;

use super::draw::Draw;
use super::spell::Spelling;
use super::{EVERYTHING, options, seeds};
use crate::{Capabilities, Error, Handler, Search, Status};

#[test]
fn a_search_keeps_every_solution_that_the_host_may_want() {
    let (mut fixings, mut endings) = (0, Vec::new());
    for (seed, mut random) in seeds(300) {
        let draw = Draw::any(&mut random);
        let spelling = Spelling::new(&draw, &mut random);
        let (model, factor) = (&spelling.model, spelling.factor);
        let solve =
            |mut point: Vec<f64>| Some((draw.best_with(&mut point)?, spelling.embed(&draw, &point, 0.0)));
        let mut solutions: Vec<(f64, Vec<f64>)> = draw.choices().into_iter().filter_map(solve).collect();
        let options = options(&[("gap", "1e-6"), ("heuristics", ["on", "off"][seed as usize % 2])]);
        let host = if random.random_bool(0.5) { EVERYTHING } else { Capabilities::NONE };
        let mut handler = Handler::new(model, &options, host).unwrap();
        let columns = model.columns().iter().chain(handler.extra_columns());
        let (mut lower, mut upper): (Vec<f64>, Vec<f64>) = columns.map(|it| (it.lower, it.upper)).unzip();
        let integers: Vec<usize> =
            (0..model.columns().len()).filter(|&it| model.columns()[it].integer).collect();
        if let Some((_, inside)) = solutions.choose(&mut random) {
            for &column in integers.iter().filter(|_| random.random_bool(0.2)) {
                (lower[column], upper[column]) = (inside[column].round(), inside[column].round());
            }
        }
        let is_within = |point: &[f64], lower: &[f64], upper: &[f64]| {
            integers.iter().all(|&it| lower[it] - 1e-6 <= point[it] && point[it] <= upper[it] + 1e-6)
        };
        solutions.retain(|it| is_within(&it.1, &lower, &upper));
        let optimum = solutions.iter().map(|it| it.0).fold(f64::INFINITY, f64::min);
        let room = 2e-5 * optimum.abs().clamp(1.0, f64::MAX);
        let cutoff = solutions.choose(&mut random).filter(|_| random.random_bool(0.6));
        let cutoff = cutoff.map(|it| it.0 + [-0.3, 0.0, 0.01, 0.3].choose(&mut random).unwrap());
        let (budget, refusals) =
            ([None, Some(0.0), Some(3.0), Some(f64::INFINITY)][seed as usize / 2 % 4], seed % 3);
        let (width, mut offers, mut accepted) = (lower.len(), 0, f64::INFINITY);
        let mut accept = |solution: &[f64]| {
            let own = &solution[..model.columns().len()];
            assert!(solution.len() == width && model.is_feasible(own).unwrap(), "seed {seed}");
            offers += 1;
            if offers > refusals {
                accepted = model.value(own) / factor;
            }
            Ok(offers > refusals)
        };
        let mut search = Search::default().within(&mut lower, &mut upper).accept(&mut accept);
        search = cutoff.into_iter().fold(search, |search, cutoff| search.cutoff(cutoff * factor));
        let outcome = handler.search(&options, budget.into_iter().fold(search, Search::budget)).unwrap();

        let (cutoff, found) =
            (cutoff.unwrap_or(f64::INFINITY), outcome.objective.map(|value| value / factor));
        assert!(
            outcome.bound.is_none_or(|bound| bound / factor <= optimum + room),
            "seed {seed}: {outcome:?}"
        );
        assert!(found.is_none_or(|value| optimum - room <= value && value <= cutoff + room), "seed {seed}");
        match outcome.status {
            Status::Optimal => assert!(found.unwrap() <= optimum + room, "seed {seed}"),
            Status::Infeasible => assert!(solutions.is_empty() || optimum >= cutoff - room, "seed {seed}"),
            status => assert!(
                status == Status::NodeLimit && budget != Some(f64::INFINITY),
                "seed {seed}: {status:?}"
            ),
        }
        endings.push(outcome.status);
        for (value, point) in solutions.iter().filter(|it| !is_within(&it.1, &lower, &upper)) {
            assert!(*value >= cutoff.min(accepted) - room, "seed {seed}: a fixing removes {point:?}");
            fixings += 1;
        }
    }
    let has_all_endings =
        [Status::Optimal, Status::Infeasible, Status::NodeLimit].iter().all(|it| endings.contains(it));
    assert!(endings.len() == 1 || (fixings > 0 && has_all_endings));
}

#[test]
fn a_failure_of_the_host_ends_the_search() {
    let (_, mut random) = seeds(1).next().unwrap();
    let draw =
        std::iter::repeat_with(|| Draw::new(&mut random)).find(|draw| draw.optimum().is_some()).unwrap();
    let options = options(&[]);
    let mut handler = Handler::new(&Spelling::new(&draw, &mut random).model, &options, EVERYTHING).unwrap();
    let mut fail = |_: &[f64]| Err(Error::Callback("no room".into()));
    let outcome = handler.search(&options, Search::default().accept(&mut fail));
    assert!(matches!(outcome, Err(Error::Callback(message)) if message == "no room"));
}
