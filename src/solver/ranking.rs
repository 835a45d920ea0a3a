//! The next best solutions whose integers differ.
//!
//! The rest of a model, without one setting of its integers, is a few models again. Each is solved as a whole, so that presolve may
//! remove solutions as it always does.

use std::time::Instant;

use crate::cone::{Affine, Row};
use crate::error::Result;
use crate::model::Model;
use crate::options::{Limit, Options};
use crate::outcome::{Outcome, Status};

/// Fills `best.solutions`, up to the option of that name. A limit that stops this becomes the status.
pub(super) fn add_next_best(
    model: &Model,
    options: &Options,
    best: &mut Outcome,
    start: Instant,
    solve: fn(&Model, &Options) -> Result<Outcome>,
) -> Result<()> {
    let (sign, wanted) = (model.sense.sign(), options.settings.solutions as usize);
    let mut quiet = options.for_auxiliaries();
    quiet.settings.solutions = 1;
    let (mut open, mut last) = (Vec::new(), None::<Model>);
    while best.status == Status::Optimal && best.solutions.len() < wanted {
        for part in without(last.as_ref().unwrap_or(model), &best.solutions[best.solutions.len() - 1]) {
            quiet.settings.time_limit =
                (options.settings.time_limit - start.elapsed().as_secs_f64()).max(0.0);
            quiet.settings.node_limit = Limit((options.settings.node_limit.0 - best.nodes as f64).max(0.0));
            let outcome = solve(&part, &quiet)?;
            best.nodes += outcome.nodes;
            best.statistics.absorb(&outcome.statistics);
            if !matches!(outcome.status, Status::Optimal | Status::Infeasible) {
                best.status = outcome.status;
                break;
            }
            open.extend(outcome.solution.map(|solution| (sign * model.value(&solution), solution, part)));
        }
        let next = (0..open.len()).min_by(|&a, &b| open[a].0.total_cmp(&open[b].0));
        let Some((_, solution, part)) =
            next.filter(|_| best.status == Status::Optimal).map(|at| open.swap_remove(at))
        else {
            break;
        };
        best.solutions.push(solution);
        last = Some(part);
    }
    // Each is optimal only within the gap, so a later one may be better.
    best.solutions.sort_by(|a, b| (sign * model.value(a)).total_cmp(&(sign * model.value(b))));
    best.solution = best.solutions.first().cloned();
    best.objective = best.solution.as_ref().map(|solution| model.value(solution));
    best.seconds = start.elapsed().as_secs_f64();
    Ok(())
}

/// Models that hold each other setting of the integers once. A file's auxiliary integers do not count.
fn without(model: &Model, solution: &[f64]) -> Vec<Model> {
    let (mut parts, mut rest, mut distance) = (Vec::new(), model.clone(), Vec::new());
    let own = model.names().map_or(model.columns.len(), <[String]>::len);
    for (index, column) in model.columns[..own].iter().enumerate().filter(|it| it.1.integer) {
        let (value, lower, upper) = (solution[index].round(), column.lower.ceil(), column.upper.floor());
        if upper - lower == 1.0 {
            distance.push((index, if value == lower { 1.0 } else { -1.0 }));
            continue;
        }
        for (lower, upper) in
            [(lower, value - 1.0), (value + 1.0, upper)].into_iter().filter(|it| it.0 <= it.1)
        {
            (rest.columns[index].lower, rest.columns[index].upper) = (lower, upper);
            parts.push(rest.clone());
        }
        (rest.columns[index].lower, rest.columns[index].upper) = (value, value);
    }
    if !distance.is_empty() {
        let form = Affine::new(distance, 0.0);
        rest.rows.push(Row::new(form.value(solution).round() + 1.0, form, f64::INFINITY));
        parts.push(rest);
    }
    parts.iter_mut().for_each(|part| part.is_edited = true);
    parts
}
