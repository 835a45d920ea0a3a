//! Prefix bounds from arbitrary linear rows: one LP maximises the weight of each prefix. Consecutive LPs differ in one
//! cost and the bounds of two columns. With integrality each is a MIP, whose dual bound is valid however early it
//! stops.

use std::sync::{Arc, Mutex, PoisonError};

use super::prefix_lp::PrefixLp;
use super::{PrefixBound, Sequence};
use crate::boxed::Unshared;
use crate::cone::{Affine, Column, Literal, Row, Rows, power_of_two, sorted_set};
use crate::highs::{Columns, Highs, Verdict};
use crate::stop::Stop;

/// The scaled rows and the columns that they use, renumbered from 0. All copies of an `LpBound` share it.
struct Polytope {
    columns: Columns,
    rows: Rows,
    literals: Vec<Literal>,
    is_integer: Vec<bool>,
    /// The node limit of each MIP; 0 to solve LPs instead.
    nodes: i32,
    stop: Stop,
}

#[derive(Clone)]
pub(crate) struct LpBound {
    polytope: Arc<Polytope>,
    /// The mutex is never locked. It only makes the type `Sync`, so that threads can share a handler in order to clone
    /// it.
    highs: Unshared<Mutex<Highs>>,
}

impl LpBound {
    /// The LP over `rows`, with each column divided by its entry in `units`.
    pub fn new(
        columns: &[Column],
        units: &[f64],
        rows: &[&Row],
        literals: &[Literal],
        nodes: i32,
        stop: Stop,
    ) -> Self {
        let in_rows = rows.iter().flat_map(|row| row.form.columns());
        let used = sorted_set(in_rows.chain(literals.iter().map(|literal| literal.column)));
        let position = |column: usize| used.partition_point(|&other| other < column);
        let mut scaled = Rows::default();
        // A MIP leaves out rows with a wide range of coefficients. Their small terms vanish in HiGHS's tolerances, and
        // a MIP's bound, unlike an LP's, is not recomputed from the duals.
        let has_narrow_range = |row: &Row| {
            let least = PREFIX_BOUND_MARGIN * row.form.size(units);
            row.form
                .terms
                .iter()
                .all(|&(column, value)| value.abs() * units[column] >= LEAST_TERM_OVER_MARGIN * least)
        };
        for row in rows.iter().filter(|row| nodes == 0 || has_narrow_range(row)) {
            let factor = 1.0 / power_of_two(row.form.size(units));
            let terms = row
                .form
                .terms
                .iter()
                .map(|&(column, value)| (position(column), value * units[column] * factor));
            scaled.push_row(&Row::new(row.lower * factor, Affine::new(terms, 0.0), row.upper * factor));
        }
        let is_integer = used.iter().map(|&column| columns[column].integer).collect();
        let columns = Columns {
            cost: vec![0.0; used.len()],
            lower: used.iter().map(|&column| columns[column].lower / units[column]).collect(),
            upper: used.iter().map(|&column| columns[column].upper / units[column]).collect(),
        };
        let literals =
            literals.iter().map(|&literal| Literal { column: position(literal.column), ..literal }).collect();
        Self {
            polytope: Arc::new(Polytope { columns, rows: scaled, literals, is_integer, nodes, stop }),
            highs: Unshared(None),
        }
    }
}

impl PrefixBound for LpBound {
    fn tighten(&mut self, sequence: Sequence, prefix: &mut [f64]) {
        let Polytope { columns, rows, literals, is_integer, nodes, stop } = &*self.polytope;
        let mut columns = columns.clone();
        let bound_literal = |columns: &mut Columns, item: u32, least: f64, most: f64| {
            let Literal { column, zero, sign } = literals[item as usize];
            let ends = (zero + sign * least, zero + sign * most);
            (columns.lower[column], columns.upper[column]) = (ends.0.min(ends.1), ends.0.max(ends.1));
            column
        };
        (0..literals.len() as u32).for_each(|item| _ = bound_literal(&mut columns, item, 0.0, 0.0));
        sequence.ones.iter().for_each(|&item| _ = bound_literal(&mut columns, item, 1.0, 1.0));
        sequence.order.iter().for_each(|&item| _ = bound_literal(&mut columns, item, 0.0, 1.0));
        let unit = power_of_two(sequence.weights.iter().copied().fold(0.0, f64::max));
        let mut solver = if *nodes == 0 && rows.len() * columns.cost.len() <= MOST_TABLEAU_ENTRIES {
            PrefixLp::dense(&columns, rows)
        } else {
            let highs = self.highs.0.get_or_insert_with(|| Mutex::new(Highs::for_resolving()));
            let highs = highs.get_mut().unwrap_or_else(PoisonError::into_inner);
            highs.load(&columns, rows);
            if *nodes > 0 {
                highs.set_integers(is_integer.iter().copied());
                highs.set_count(c"mip_max_nodes", *nodes);
                highs.set_number(c"mip_rel_gap", 0.0);
                highs.set_number(c"mip_abs_gap", 0.0);
                highs.set_word(c"solver", c"choose");
            }
            PrefixLp::Highs(highs)
        };

        let mut shift = 0.0;
        for (&item, bound) in sequence.order.iter().zip(prefix).take_while(|_| !stop.is_due()) {
            let column = bound_literal(&mut columns, item, 1.0, 1.0);
            solver.set_bounds(column, columns.lower[column], columns.upper[column]);
            if let (PrefixLp::Highs(highs), true) = (&mut solver, *nodes > 0) {
                if *bound > 0.0 && matches!(highs.run_until(stop), Verdict::Optimal | Verdict::Limit) {
                    *bound = bound.min(
                        (shift - highs.mip_bound()).max(0.0) * unit + PREFIX_BOUND_MARGIN * bound.max(unit),
                    );
                }
            } else if *bound > 0.0
                && let Some(solution) = solver.solve(stop)
            {
                let least = columns.proven_bound(rows, solution, PREFIX_DUAL_TOLERANCE);
                *bound = bound.min(
                    (shift - least).max(0.0) * unit
                        + PREFIX_BOUND_MARGIN * *bound
                        + DUAL_TOLERANCE_MARGIN * PREFIX_DUAL_TOLERANCE * unit,
                );
            }
            bound_literal(&mut columns, item, 0.0, 1.0);
            solver.set_bounds(column, columns.lower[column], columns.upper[column]);
            let literal = literals[item as usize];
            columns.cost[column] = -literal.sign * sequence.weights[item as usize] / unit;
            shift += columns.cost[column] * literal.zero;
            solver.set_cost(column, columns.cost[column]);
        }
    }
}

/// Up to this many rows times columns, a pass over the tableau costs less than a call into HiGHS.
const MOST_TABLEAU_ENTRIES: usize = 100_000;
/// The reduced cost that `dual_bound` may ignore on an unbounded column. It is as small as rounding noise, since the
/// validity of a cut depends on the bound.
const PREFIX_DUAL_TOLERANCE: f64 = 1e-13;
/// The relative margin that is added to each bound. It covers the MIP solver's tolerances and the rounding of `shift`,
/// the objective's constant.
const PREFIX_BOUND_MARGIN: f64 = crate::tolerance::FEASIBILITY;
/// An LP's bound is also raised by this many times `PREFIX_DUAL_TOLERANCE`, to cover the ignored reduced costs.
const DUAL_TOLERANCE_MARGIN: f64 = 1e3;
/// A MIP keeps a row only if each term, relative to the largest, is at least this many times `PREFIX_BOUND_MARGIN`.
const LEAST_TERM_OVER_MARGIN: f64 = 10.0;
