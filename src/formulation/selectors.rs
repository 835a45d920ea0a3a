//! Range cuts for a host that cannot branch on a range: binaries select a piece of the range of `t`, and the column for
//! `√t` lies above the secant of that piece.
//!
//! The pieces fill up from the left. Piece `k` has a column `δₖ` for the share of it that lies below `t`, and a selector
//! `yₖ` with `δₖ₊₁ ≤ yₖ ≤ δₖ` stands between two pieces. Then `t = t₀ + Σ (tₖ − tₖ₋₁) δₖ`, and by concavity
//! `√t ≥ √t₀ + Σ (√tₖ − √tₖ₋₁) δₖ`. Branching on `yₖ` is branching on `t ≥ tₖ`. A piece is refined by dividing it in the
//! same way, which only adds columns and rows.

use super::columns::{ExtraColumn, Formulation, Knot, Partition, Piece};
use super::cone::ConeRelaxation;
use crate::cone::{Affine, Column};
use crate::tolerance::DERIVED_BOUND;

/// A model with more roots than this gets no selectors. A selector tightens one cone, so the host's tree would have to
/// go through the combinations of all their pieces.
const MAX_ROOTS: usize = 3;
/// A range starts with this many pieces, of equal width in `√t`. A secant is then within about 0.1% of the largest root.
const FIRST_PIECES: u32 = 16;
/// A refinement cuts at the point, and on both sides of it at these shares of its piece's width. The next optimum is
/// usually near, and the secants are then best there.
const REFINEMENT: [f64; 5] = [0.0, -0.125, 0.125, -0.5, 0.5];
/// No piece is narrower in `√t` than this share of the largest root. Its secant is already about as exact as an LP, and
/// a narrower one would have coefficients that solvers drop.
const LEAST_WIDTH: f64 = 5e-4;

impl Knot {
    fn at(cone: &ConeRelaxation, sum: f64) -> Self {
        Self { sum, value: cone.structure.shape.of(sum) }
    }

    fn root(self) -> f64 {
        self.sum.sqrt()
    }
}

impl Partition {
    /// The knots at those of these values of `√t` that leave no piece too narrow, in increasing order. Earlier values
    /// take precedence.
    fn knots_at(&self, cone: &ConeRelaxation, roots: impl Iterator<Item = f64>) -> Vec<Knot> {
        let (first, last) = (self.pieces[0].from.root(), self.pieces[self.pieces.len() - 1].to.root());
        let mut knots: Vec<Knot> = Vec::new();
        for root in roots.filter(|&root| first < root && root < last) {
            let mut taken = self.pieces.iter().flat_map(|it| [it.from, it.to]).chain(knots.iter().copied());
            if taken.all(|knot| (knot.root() - root).abs() >= LEAST_WIDTH * last) {
                knots.push(Knot::at(cone, root * root));
            }
        }
        knots.sort_by(|a, b| a.sum.total_cmp(&b.sum));
        knots
    }
}

impl Formulation {
    /// Gives selectors to these roots, unless there are too many. Each is a cone's index and an upper bound on its `t`.
    pub(super) fn add_selectors(&mut self, roots: &[(usize, f64)]) {
        for &(index, most) in roots.iter().filter(|_| roots.len() <= MAX_ROOTS) {
            let cone = self.cones[index].relaxation.clone();
            let from = Knot::at(&cone, cone.structure.constant);
            let to = Knot::at(&cone, most * (1.0 + DERIVED_BOUND));
            let above = cone.structure.sum_form().plus(-1.0, &Affine::constant(from.sum));
            let whole =
                Piece { from, to, fill: above.scaled(1.0 / (to.sum - from.sum)), selectors: [None, None] };
            let partition = Partition { cone: index, pieces: vec![whole] };
            let step = (to.root() - from.root()) / f64::from(FIRST_PIECES);
            let knots =
                partition.knots_at(&cone, (1..FIRST_PIECES).map(|it| from.root() + step * f64::from(it)));
            if !knots.is_empty() && (to.sum - from.sum).is_normal() {
                self.partitions.push(partition);
                self.divide(self.partitions.len() - 1, &knots);
            }
        }
    }

    /// For each partition, the knots that refine it around a point. It gets none if it has one at the point already.
    pub fn knots_around(&self, point: &[f64]) -> Vec<Vec<Knot>> {
        let around = |partition: &Partition| {
            let cone = &self.cones[partition.cone].relaxation;
            let root = cone.structure.sum_at(point).sqrt();
            let piece = partition.pieces.iter().find(|piece| root < piece.to.root())?;
            let width = piece.to.root() - piece.from.root();
            partition.knots_at(cone, std::iter::once(root)).first()?;
            Some(partition.knots_at(cone, REFINEMENT.iter().map(|share| root + share * width)))
        };
        self.partitions.iter().map(|partition| around(partition).unwrap_or_default()).collect()
    }

    /// Divides the pieces of a partition at these increasing knots, and adds the row that holds the root above them all.
    pub fn divide(&mut self, partition: usize, knots: &[Knot]) {
        let (cone, mut pieces) = (self.partitions[partition].cone, Vec::new());
        for piece in std::mem::take(&mut self.partitions[partition].pieces) {
            let is_inside = |knot: &Knot| piece.from.sum < knot.sum && knot.sum < piece.to.sum;
            let inside: Vec<Knot> = knots.iter().copied().filter(is_inside).collect();
            pieces.extend(if inside.is_empty() { vec![piece] } else { self.add_parts(cone, piece, &inside) });
        }
        // The margin covers the rounding of `t` and of the function's values.
        let mut secants =
            Affine::constant(pieces[0].from.value - DERIVED_BOUND * pieces[pieces.len() - 1].to.value);
        for piece in &pieces {
            secants = secants.plus(piece.to.value - piece.from.value, &piece.fill);
        }
        if let Some(sqrt) = &self.cones[cone].relaxation.sqrt_column {
            self.add_row(&sqrt.plus(-1.0, &secants), f64::INFINITY);
        }
        self.partitions[partition].pieces = pieces;
    }

    /// Adds the columns and rows for the parts into which these knots divide a piece.
    fn add_parts(&mut self, cone: usize, whole: Piece, knots: &[Knot]) -> Vec<Piece> {
        let [mut before, last] = whole.selectors;
        let (mut from, mut unfilled, mut parts) = (whole.from, whole.fill, Vec::new());
        for &to in knots.iter().chain([&whole.to]) {
            let fill = self.add_share(ExtraColumn::Fill { cone, from: from.sum, to: to.sum }, false);
            let after = match to.sum < whole.to.sum {
                true => Some(self.add_share(ExtraColumn::Selector { cone, from: to.sum }, true)),
                false => last.clone(),
            };
            before.iter().for_each(|selector| self.add_row(&selector.plus(-1.0, &fill), f64::INFINITY));
            after.iter().for_each(|selector| self.add_row(&fill.plus(-1.0, selector), f64::INFINITY));
            unfilled = unfilled.plus(-(to.sum - from.sum) / (whole.to.sum - whole.from.sum), &fill);
            parts.push(Piece { from, to, fill, selectors: [before, after.clone()] });
            (from, before) = (to, after);
        }
        self.add_row(&unfilled, 0.0);
        parts
    }

    /// Adds a column from 0 to 1. Its values never round beyond that, so its bounds need no slack.
    fn add_share(&mut self, definition: ExtraColumn, integer: bool) -> Affine {
        self.push_column(definition, 1.0, Column { integer, ..Column::continuous(0.0, 0.0, 1.0) })
    }
}
