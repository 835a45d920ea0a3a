//! What the integers of a square's block say of the square's base, where they do more than switch it off.

use super::amounts::tied_columns;
use crate::blocks::{Blocks, Curve, MAX_COLUMNS, Separable};
use crate::cone::{Affine, Literal};
use crate::model::Model;
use crate::stop::Stop;
use crate::tolerance::DERIVED_BOUND;

#[derive(Debug, Clone)]
pub(crate) struct Hull {
    pub binaries: Vec<Literal>,
    /// The settings that the block allows, as bits, each with the range of the base. With a trade of at least 2 from a
    /// holding of 5, they are `(0b00, [5, 5])`, `(0b01, [7, ∞])` and `(0b10, [−∞, 3])`.
    pub settings: Vec<(u8, [f64; 2])>,
    /// If the base has one column, a general integer: its coefficient. Else zero.
    pub step: f64,
}

impl Hull {
    /// The range of the base over all settings.
    pub fn range(&self) -> [f64; 2] {
        let ranges = self.settings.iter().map(|it| it.1);
        ranges.fold([f64::INFINITY, f64::NEG_INFINITY], |all, own| [all[0].min(own[0]), all[1].max(own[1])])
    }
}

/// The hull of each of these squares, if it has one that is of use.
pub(super) fn hulls(model: &Model, units: &[f64], squares: &[&Affine], stop: &Stop) -> Vec<Option<Hull>> {
    let is_tied = tied_columns(model);
    let is_candidate = |&index: &usize| {
        let square = squares[index];
        square.terms.len() <= MAX_COLUMNS
            && square.columns().any(|column| is_tied[column] && !model.columns[column].is_two_valued())
    };
    let (candidates, mut hulls): (Vec<usize>, _) =
        ((0..squares.len()).filter(is_candidate).collect(), vec![None; squares.len()]);
    if candidates.is_empty() {
        return hulls;
    }
    let rows = model.rows.iter().filter(|row| row.form.terms.len() <= 2 * MAX_COLUMNS).cloned().collect();
    let mut separable = Separable {
        columns: model.columns.clone(),
        units: units.to_vec(),
        rows,
        keeps_ranges: true,
        ..Separable::default()
    };
    for &index in &candidates {
        let column = separable.add_column((0.0, f64::INFINITY), 1.0);
        separable.curves.push(Curve { column, base: squares[index].clone(), power: 2.0 });
    }
    let Some(blocks) = Blocks::find(&mut separable, &|| stop.is_due()) else { return hulls };
    for block in 0..blocks.blocks.len() {
        let own = blocks.columns_of(block);
        let curves = own.iter().filter_map(|column| candidates.get(column.checked_sub(model.columns.len())?));
        // A long square has a block too, whose column is none of the model's.
        for &index in curves.filter(|_| own[0] < model.columns.len()) {
            hulls[index] = hull_in(&blocks, block, squares[index], model, units);
        }
    }
    hulls
}

fn hull_in(blocks: &Blocks, block: usize, base: &Affine, model: &Model, units: &[f64]) -> Option<Hull> {
    let value =
        |entries: &[(usize, f64)]| entries.iter().map(|it| base.coefficient(it.0) * it.1).sum::<f64>();
    let mut settings: Vec<(u8, [f64; 2])> = Vec::new();
    for state in blocks.blocks[block].states.clone() {
        let mut range = [base.constant + value(blocks.point_of(state)); 2];
        for index in blocks.states[state].segments.clone() {
            let (segment, slope) = (&blocks.segments[index], value(blocks.direction_of(index)));
            let ends = if slope == 0.0 { [0.0; 2] } else { [slope * segment.low, slope * segment.high] };
            range = [range[0] + ends[0].min(ends[1]), range[1] + ends[0].max(ends[1])];
        }
        let room = |end: f64| DERIVED_BOUND * (base.size(units) + end.abs());
        let range = [range[0] - room(range[0]), range[1] + room(range[1])];
        match settings.last_mut().filter(|last| last.0 == blocks.states[state].setting) {
            Some((_, known)) => *known = [known[0].min(range[0]), known[1].max(range[1])],
            None => settings.push((blocks.states[state].setting, range)),
        }
    }
    let step = match base.terms[..] {
        [(column, value)] if model.columns[column].integer => value,
        _ => 0.0,
    };
    let first = settings.first()?.1;
    let binaries =
        blocks.binaries_of(block).iter().map(|&(column, zero)| Literal { column, zero, sign: 1.0 }).collect();
    (step != 0.0 || settings.iter().any(|it| it.1 != first)).then_some(Hull { binaries, settings, step })
}
