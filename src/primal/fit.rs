//! Builds a point as first fit and best fit decreasing fill bins: the cones start empty, and the rows that this
//! violates are the items, which go into the cones largest first.

use super::evaluate::Evaluator;

/// A row that needs more steps than this is left to the local search.
const MAX_STEPS: usize = 4;

/// Which of the cones that have room gets an item.
#[derive(Clone, Copy)]
pub(super) enum Fit {
    First,
    Fullest,
}

/// Moves the evaluator to such a point, which may still be violated. `columns` lists those of each constraint.
pub(super) fn build(evaluator: &mut Evaluator, columns: &[Vec<u32>], fit: Fit) {
    let load = |evaluator: &Evaluator, column: usize, step: f64| -> f64 {
        evaluator.rises(column, step).map(|rise| rise.load).sum()
    };
    let mut emptied = evaluator.point.clone();
    for (column, step, work) in evaluator.steps().collect::<Vec<_>>() {
        evaluator.work += work;
        let (lower, upper) = evaluator.bounds_of(column);
        let end = if step > 0.0 { upper } else { lower };
        if end.is_finite() && load(evaluator, column, step) < 0.0 {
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
        let loads =
            easing(evaluator, constraint).into_iter().map(|(column, step)| load(evaluator, column, step));
        (loads.fold(f64::INFINITY, f64::min), constraint)
    };
    let mut items: Vec<_> =
        (0..columns.len()).filter(|&it| evaluator.merit(it).violation > 0.0).map(sized).collect();
    items.sort_by(|a, b| b.0.total_cmp(&a.0));
    for constraint in items.into_iter().flat_map(|item| [item.1; MAX_STEPS]) {
        if evaluator.merit(constraint).violation == 0.0 {
            continue;
        }
        evaluator.work += 4 * columns[constraint].len();
        let rank = |&(column, step): &(usize, f64)| {
            let harm: f64 = evaluator.rises(column, step).map(|rise| rise.violation.max(0.0)).sum();
            let places = evaluator.rises(column, step).filter(|rise| rise.load > 0.0).map(|rise| match fit {
                Fit::First => rise.constraint as f64,
                Fit::Fullest => -(evaluator.merit(rise.constraint).excess + rise.load),
            });
            (harm, places.reduce(f64::min).unwrap_or(f64::NEG_INFINITY))
        };
        let ranked = easing(evaluator, constraint).into_iter().map(|step| (rank(&step), step));
        let best = ranked.min_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        best.into_iter().for_each(|(_, (column, step))| evaluator.apply(column, step));
    }
    // Sums that were kept up step by step have drifted.
    evaluator.reset(&evaluator.point.clone());
}
