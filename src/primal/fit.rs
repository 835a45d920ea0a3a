//! Builds a starting point by first fit or best fit decreasing, with the cones as bins. The integers are first set so
//! that the cones have the most slack. Each row that is then violated, such as an assignment row, is an item. Those
//! rows are repaired one by one, starting with the one that needs the most slack in a cone.

use super::evaluate::Evaluator;

/// The most steps spent on repairing one row. A row that needs more is left to the local search.
const MAX_STEPS: usize = 4;
/// The work of ranking one column of a row, in nonzeros visited.
const WORK_PER_CANDIDATE: usize = 4;

/// Which cone gets an item among those with enough slack: the first, or the one that is left with the least slack.
#[derive(Clone, Copy)]
pub(super) enum Fit {
    First,
    Fullest,
}

/// Builds the starting point in the evaluator; it may still be infeasible. `columns` lists each constraint's columns.
pub(super) fn build(evaluator: &mut Evaluator, columns: &[Vec<u32>], fit: Fit) {
    let slack_used = |evaluator: &Evaluator, column: usize, step: f64| -> f64 {
        evaluator.rises(column, step).map(|rise| rise.slack_used).sum()
    };
    let mut emptied = evaluator.point.clone();
    for (column, step, work) in evaluator.steps().collect::<Vec<_>>() {
        evaluator.work += work;
        let (lower, upper) = evaluator.bounds_of(column);
        let end = if step > 0.0 { upper } else { lower };
        if end.is_finite() && slack_used(evaluator, column, step) < 0.0 {
            emptied[column] = end;
        }
    }
    evaluator.reset(&emptied);
    let easing = |evaluator: &Evaluator, constraint: usize| -> Vec<(usize, f64)> {
        let step =
            |&column: &u32| Some((column as usize, evaluator.easing_step(constraint, column as usize)?));
        columns[constraint].iter().filter_map(step).collect()
    };
    let sized = |constraint: usize| {
        let loads = easing(evaluator, constraint)
            .into_iter()
            .map(|(column, step)| slack_used(evaluator, column, step));
        (loads.fold(f64::INFINITY, f64::min), constraint)
    };
    let mut items: Vec<_> =
        (0..columns.len()).filter(|&it| evaluator.merit(it).violation > 0.0).map(sized).collect();
    items.sort_by(|a, b| b.0.total_cmp(&a.0));
    for constraint in items.into_iter().flat_map(|item| [item.1; MAX_STEPS]) {
        if evaluator.merit(constraint).violation == 0.0 {
            continue;
        }
        evaluator.work += WORK_PER_CANDIDATE * columns[constraint].len();
        let rank = |&(column, step): &(usize, f64)| {
            let added_violation: f64 =
                evaluator.rises(column, step).map(|rise| rise.violation.max(0.0)).sum();
            let places =
                evaluator.rises(column, step).filter(|rise| rise.slack_used > 0.0).map(|rise| match fit {
                    Fit::First => rise.constraint as f64,
                    Fit::Fullest => -(evaluator.merit(rise.constraint).excess + rise.slack_used),
                });
            (added_violation, places.reduce(f64::min).unwrap_or(f64::NEG_INFINITY))
        };
        let ranked = easing(evaluator, constraint).into_iter().map(|step| (rank(&step), step));
        let best = ranked.min_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        best.into_iter().for_each(|(_, (column, step))| evaluator.apply(column, step));
    }
    // Recompute all sums, since the incremental updates have accumulated rounding error.
    evaluator.reset(&evaluator.point.clone());
}
