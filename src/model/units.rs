//! The typical size of each column, so that tolerances do not depend on the model's units.

use super::Model;
use crate::cone::{Affine, Cone, Head, power_of_two};

/// Sizes spread one constraint further in each wave; columns further away than this keep 1.
const WAVES: usize = 8;

/// A power of two for each column; 1 for an integer column.
///
/// A continuous column is taken to be as large as the known terms that it stands beside. Each row, cone and
/// bound casts one vote and the median wins, so that a big-M row does not decide.
pub(crate) fn column_units(model: &Model) -> Vec<f64> {
    let mut units: Vec<f64> = model.columns.iter().map(|column| f64::from(column.integer)).collect();
    let objective = Affine { constant: 0.0, ..model.cost_form() };
    let mut votes = Vec::new();
    for _ in 0..WAVES {
        if !units.contains(&0.0) {
            break;
        }
        let mut ballot = Ballot { units: &units, votes: &mut votes };
        ballot.spread(&objective, objective.size(&units));
        for row in &model.rows {
            ballot.spread(&row.form, row.form.size(&units).max(finite_size(row.lower, row.upper)));
        }
        model.cones.iter().for_each(|cone| ballot.spread_in_cone(cone));
        for (index, column) in model.columns.iter().enumerate() {
            let size = finite_size(column.lower, column.upper);
            if units[index] == 0.0 && size > 0.0 && size < LARGEST_MEANT_BOUND {
                votes.push((index, size));
            }
        }
        if votes.is_empty() {
            break;
        }
        votes.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for cast in votes.chunk_by(|a, b| a.0 == b.0) {
            units[cast[0].0] = power_of_two(cast[(cast.len() - 1) / 2].1);
        }
        votes.clear();
    }
    units.iter().map(|&unit| if unit == 0.0 { 1.0 } else { unit }).collect()
}

/// A larger bound is a stand-in for infinity, and says nothing about the column's size.
const LARGEST_MEANT_BOUND: f64 = 1e5;

fn finite_size(lower: f64, upper: f64) -> f64 {
    [lower, upper].into_iter().filter(|side| side.is_finite()).fold(0.0, |size, side| side.abs().max(size))
}

struct Ballot<'a> {
    /// Zero where a column's size is not known yet.
    units: &'a [f64],
    votes: &'a mut Vec<(usize, f64)>,
}

impl Ballot<'_> {
    fn spread(&mut self, form: &Affine, size: f64) {
        if size > 0.0 {
            let unknown = form.terms.iter().filter(|term| self.units[term.0] == 0.0);
            self.votes.extend(unknown.map(|&(column, coefficient)| (column, size / coefficient.abs())));
        }
    }

    fn spread_in_cone(&mut self, cone: &Cone) {
        let squares = cone.squares.iter().map(|square| square.size(self.units));
        let body = squares.fold(cone.shape.size(cone.linear.size(self.units)), f64::max);
        let (w, z) = cone.head.factors();
        let (w_size, z_size) = (w.size(self.units), z.size(self.units));
        let body = if body > 0.0 { body } else { (w_size * z_size).sqrt() };
        cone.squares.iter().for_each(|square| self.spread(square, body));
        match &cone.head {
            Head::Ordinary(z) => self.spread(z, body),
            Head::Rotated(..) if w_size > 0.0 => self.spread(z, body * body / w_size),
            Head::Rotated(..) if z_size > 0.0 => self.spread(w, body * body / z_size),
            Head::Rotated(..) => {}
        }
    }
}
