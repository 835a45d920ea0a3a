//! Combines each tight row with a few others, each of which takes out a continuous column that is far from its bounds.

use super::rounding::Rounder;
use super::system::{Accumulator, System};
use crate::cuts::builder::CutBuilder;
use crate::stop::Stop;
use crate::tolerance::{INTEGRALITY, is_fractional};

const MAX_ROWS: usize = 6;
/// A row counts as tight within this distance of a side.
const TIGHT: f64 = 1e-6;
/// A longer row gives cuts that are too dense to keep.
const MAX_TERMS: usize = 1000;

pub(super) fn separate(system: &System, rounder: &mut Rounder, builder: &mut CutBuilder, stop: &Stop) {
    let (width, rows) = (system.point.len(), &system.rows);
    let is_integer = |column: usize| system.variables[column].step > 0.0;
    let is_tight = |&row: &usize| {
        system.is_usable[row]
            && system.activity(row).distance() <= TIGHT
            && rows[row].columns.len() <= MAX_TERMS
    };
    let distances: Vec<f64> = (0..width)
        .map(|column| if is_integer(column) { 0.0 } else { system.nearest_bound(column).1 })
        .collect();
    let mut tight_rows = vec![Vec::new(); width];
    for row in (0..rows.len()).filter(is_tight) {
        let inside = rows[row].terms().filter(|term| distances[term.0] > INTEGRALITY);
        inside.for_each(|(column, value)| tight_rows[column].push((row, value)));
    }
    // Without a fractional integer, in the row or in a variable bound, there is nothing to round.
    let is_open = |column: usize| match system.nearest_bound(column).0 {
        Some((row, _)) => rows[row].terms().any(|it| is_integer(it.0) && is_fractional(system.point[it.0])),
        None => is_integer(column) && is_fractional(system.point[column]),
    };
    let is_open: Vec<bool> = (0..width).map(is_open).collect();
    let starts = (0..rows.len()).filter(is_tight).filter(|&row| rows[row].terms().any(|it| is_open[it.0]));
    let mut sum = Accumulator::new(system);
    for start in starts.take_while(|_| !stop.is_due()) {
        let mut path = vec![(start, 1.0)];
        sum.clear();
        while !rounder.cut(&path, builder) && path.len() < MAX_ROWS {
            sum.add_row(system, path[path.len() - 1].0, path[path.len() - 1].1);
            let is_left = |&&column: &&usize| {
                column < width && sum.values[column].abs() > INTEGRALITY * sum.sizes[column]
            };
            let exit = |&column: &usize| {
                let unused = tight_rows[column].iter().filter(|it| path.iter().all(|used| used.0 != it.0));
                let &(row, value) = unused.min_by_key(|it| rows[it.0].columns.len())?;
                Some((distances[column] * sum.values[column].abs(), (row, -sum.values[column] / value)))
            };
            let exits = sum.touched.iter().filter(is_left).filter_map(exit);
            let Some((_, next)) = exits.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            path.push(next);
        }
    }
}
