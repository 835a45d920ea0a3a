//! The linear rows that limit how many of a cone's binaries are 1 together.

use rustc_hash::FxHashMap;

use super::SideConstraint;
use crate::cone::{Row, Structure};
use crate::model::Model;
use crate::strengthen::{Cardinality, PrefixBound};
use crate::tolerance::FEASIBILITY;

/// Each row costs a pass over the cone in every separation.
const MAX_ROWS: usize = 3;

/// `Σ sizeᵢ literalᵢ ≤ capacity`, with positive sizes.
struct Packing {
    members: Vec<(u32, f64)>,
    capacity: f64,
}

impl Packing {
    /// The most members that fit together.
    fn limit(&self) -> usize {
        let mut sizes: Vec<f64> = self.members.iter().map(|member| member.1).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let mut room = self.capacity;
        sizes
            .iter()
            .take_while(|&size| {
                room -= size;
                room >= 0.0
            })
            .count()
    }

    fn is_uniform(&self) -> bool {
        self.members.iter().all(|member| member.1 == self.members[0].1)
    }
}

/// What was found for one cone.
#[derive(Default)]
pub(crate) struct Sides {
    pub bounds: Vec<Box<dyn PrefixBound>>,
    pub found: Vec<SideConstraint>,
    /// Whether rows that limit the binaries remain, which only an LP can use in full.
    pub has_other_rows: bool,
}

pub(crate) struct SideFinder<'a> {
    model: &'a Model,
    rows_by_column: Vec<Vec<u32>>,
    /// How far each row can rise from its least activity, and fall from its greatest.
    room: Vec<[f64; 2]>,
}

impl<'a> SideFinder<'a> {
    pub fn new(model: &'a Model) -> Self {
        let room = |row: &Row| {
            let (least, most) = row.form.range(|column| model.bounds_of(column));
            let padded = |side: f64, extreme: f64| FEASIBILITY * (side.abs() + extreme.abs());
            [row.upper - least + padded(row.upper, least), most - row.lower + padded(row.lower, most)]
        };
        Self { model, rows_by_column: model.rows_by_column(), room: model.rows.iter().map(room).collect() }
    }

    pub fn sides(&self, cone: &Structure) -> Sides {
        let mut sides = Sides::default();
        if cone.literals.len() < 2 {
            return sides;
        }
        let mut packings: Vec<_> =
            self.packings(cone).into_iter().map(|packing| (packing.limit(), packing)).collect();
        packings.retain(|(limit, packing)| *limit < packing.members.len());
        packings.sort_by_key(|(limit, packing)| std::cmp::Reverse(packing.members.len() - limit));
        sides.has_other_rows =
            packings.len() > 1 || packings.iter().any(|(_, packing)| !packing.is_uniform());
        for (limit, packing) in packings.into_iter().take(MAX_ROWS) {
            let members = packing.members.iter().map(|member| member.0);
            sides.bounds.push(Box::new(Cardinality::new(cone.literals.len(), members, limit)));
            sides.found.push(SideConstraint::new("cardinality", 1, packing.members.len()));
        }
        sides
    }

    fn packings(&self, cone: &Structure) -> Vec<Packing> {
        let mut positions = FxHashMap::default();
        let mut packings = Vec::new();
        for (item, literal) in cone.literals.iter().enumerate() {
            for &row in &self.rows_by_column[literal.column] {
                let size = literal.sign * self.model.rows[row as usize].form.coefficient(literal.column);
                let capacity = self.room[row as usize][usize::from(size < 0.0)];
                if capacity.is_finite() {
                    let position = *positions.entry((row, size < 0.0)).or_insert_with(|| {
                        packings.push(Packing { members: Vec::new(), capacity });
                        packings.len() - 1
                    });
                    packings[position].members.push((item as u32, size.abs()));
                }
            }
        }
        packings
    }

    /// LPs over the rows that are linked to the cone's binaries, if there are any.
    #[cfg(feature = "highs")]
    pub fn lp_bound(&self, cone: &Structure, units: &[f64]) -> Option<Box<dyn PrefixBound>> {
        let rows = self.linked_rows(cone, 200 * cone.literals.len());
        let bound = || {
            Box::new(crate::strengthen::LpBound::new(&self.model.columns, units, &rows, &cone.literals)) as _
        };
        (!rows.is_empty()).then(bound)
    }

    /// Nearest first, up to a number of nonzeros.
    #[cfg(feature = "highs")]
    fn linked_rows(&self, cone: &Structure, mut nonzeros: usize) -> Vec<&'a Row> {
        let mut queue: std::collections::VecDeque<_> =
            cone.literals.iter().map(|literal| literal.column).collect();
        let mut seen_columns: rustc_hash::FxHashSet<_> = queue.iter().copied().collect();
        let mut seen_rows = rustc_hash::FxHashSet::default();
        let mut rows = Vec::new();
        while let Some(column) = queue.pop_front() {
            for &index in self.rows_by_column[column].iter().filter(|&&index| seen_rows.insert(index)) {
                let row = &self.model.rows[index as usize];
                let Some(left) = nonzeros.checked_sub(row.form.terms.len()) else { return rows };
                nonzeros = left;
                queue.extend(row.form.columns().filter(|&other| seen_columns.insert(other)));
                rows.push(row);
            }
        }
        rows
    }
}
