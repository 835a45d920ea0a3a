//! Perspective cuts: if `y = 0` unless the binary `x` is 1, then `2 p y − p² x ≤ y²` for
//! every `p`. It is the tangent at `y = p` where `x = 1`, and `0 ≤ 0` where `x = 0`.
//!
//! Only the guard of `p`'s sign is needed: where it is off, `p y ≤ 0`. A guard of two literals takes their sum for `x`.

use super::builder::CutBuilder;
use super::family::{CutFamily, Round};
use super::hull::HullCut;
use crate::cone::{Family, Literal};
use crate::detect::Amount;
use crate::formulation::{ConeRecord, ConeRelaxation, SwitchedSquare, Tie};
use crate::tolerance::rounding_factor;

/// `p = y / x` takes `x` to be at least this, which keeps the cut's coefficients in range where `y` has no bound.
const LEAST_SWITCH: f64 = 1e-3;
/// `p` is at most this many times the amount's typical size. At the point of an unbounded LP, the coefficients `p²` and 1
/// would otherwise differ too much for one row.
const STEEPEST: f64 = 1e3;
/// A square gets a cut only if its violation exceeds this share of the mean violation.
const LEAST_VIOLATION_OF_MEAN: f64 = 0.5;

/// Separates the squares of one family: `Perspective`, or `Hull`, whose cuts take their place in the same rows.
#[derive(Clone)]
pub(super) struct Perspective(pub Family);

/// The most violated cut of one square at a point.
pub(super) enum SquareCut<'a> {
    Amount(Tangent<'a>),
    Hull(&'a SwitchedSquare, HullCut<'a>),
}

impl<'a> SquareCut<'a> {
    pub fn at(square: &'a SwitchedSquare, point: &[f64]) -> Self {
        match &square.tie {
            Tie::Amount(amount) => Self::Amount(Tangent::at(square, amount, point)),
            Tie::Hull(hull) => {
                Self::Hull(square, HullCut::at(&square.form, hull, point, STEEPEST * square.size))
            }
        }
    }

    fn value(&self) -> f64 {
        match self {
            Self::Amount(tangent) => tangent.value,
            Self::Hull(_, cut) => cut.value,
        }
    }

    /// Writes the left side, which is at most the square.
    pub fn write(&self, builder: &mut CutBuilder) {
        match self {
            Self::Amount(tangent) => tangent.write(builder),
            Self::Hull(square, cut) => cut.write(&square.form, builder),
        }
    }
}

pub(super) struct Tangent<'a> {
    square: &'a SwitchedSquare,
    slope: f64,
    /// None if the literals add up to more than 1, so that the plain tangent is stronger.
    guard: Option<&'a [Literal]>,
    /// The lower bound that it gives the square at the point.
    value: f64,
}

impl<'a> Tangent<'a> {
    fn at(square: &'a SwitchedSquare, amount: &'a Amount, point: &[f64]) -> Self {
        let constant = square.form.constant;
        let value = square.form.value(point) - constant;
        let literals = &amount.guards[usize::from(value > 0.0)][..];
        let switch: f64 = literals.iter().map(|literal| literal.value(point)).sum();
        let slope = (value / switch.clamp(LEAST_SWITCH, 1.0)).max(amount.least).min(amount.most);
        let slope =
            if slope * value > 0.0 { slope.abs().min(STEEPEST * square.size).copysign(slope) } else { 0.0 };
        let value = 2.0 * (slope + constant) * value - slope * slope * switch.min(1.0) + constant * constant;
        Self { square, slope, guard: (switch <= 1.0).then_some(literals), value }
    }

    /// `(y + b)² = y² + 2 b y + b²`, with the cut's left side for `y²`.
    fn write(&self, builder: &mut CutBuilder) {
        let (form, squared) = (&self.square.form, self.slope * self.slope);
        for &(column, value) in &form.terms {
            builder.add_term(column, 2.0 * rounding_factor(0) * self.slope * value);
            builder.add_term(column, 2.0 * form.constant * value);
        }
        builder.add_constant(form.constant * form.constant);
        match self.guard {
            Some(literals) => literals.iter().for_each(|&literal| builder.add_literal(-squared, literal)),
            None => builder.add_constant(-squared),
        }
    }
}

/// Writes the left side of the cut with this `p`.
pub(super) fn write_at_slope(square: &SwitchedSquare, amount: &Amount, slope: f64, builder: &mut CutBuilder) {
    let guard = Some(&amount.guards[usize::from(slope > 0.0)][..]);
    Tangent { square, slope, guard, value: 0.0 }.write(builder);
}

impl CutFamily for Perspective {
    fn applies_to(&self, cone: &ConeRecord) -> bool {
        // Without columns for the squares there is one row for all, which the first square's family writes.
        let mut own = cone.relaxation.switched.iter().enumerate().filter(|it| it.1.family() == self.0);
        own.any(|(place, square)| place == 0 || square.bound.is_some())
    }

    fn separate(&mut self, ConeRecord { relaxation: cone, .. }: &mut ConeRecord, round: &mut Round) {
        let (point, builder) = (round.builder.point, &mut round.builder);
        if cone.switched[0].bound.is_none() {
            return separate_whole(cone, self.0, builder);
        }
        let own = || cone.switched.iter().filter(|square| square.family() == self.0);
        let cuts = own().filter_map(|square| {
            let (cut, bound) = (SquareCut::at(square, point), square.bound.as_ref()?);
            Some((cut.value() - bound.value(point), cut, bound)).filter(|cut| cut.0 > 0.0)
        });
        let cuts: Vec<_> = cuts.collect();
        let mean = cuts.iter().map(|cut| cut.0).sum::<f64>() / own().count() as f64;
        for (_, cut, bound) in cuts.iter().filter(|cut| cut.0 > LEAST_VIOLATION_OF_MEAN * mean) {
            cut.write(builder);
            builder.add(-1.0, bound);
            builder.emit(self.0, false);
        }
    }
}

/// For a host without extra columns: the cuts of all squares of `Σ yⱼ² ≤ k z` in one row.
fn separate_whole(cone: &ConeRelaxation, family: Family, builder: &mut CutBuilder) {
    let Some((factor, z)) = cone.continuous.constant_factor() else { return };
    let point = builder.point;
    cone.switched.iter().for_each(|square| SquareCut::at(square, point).write(builder));
    for (_, term) in cone.continuous.terms.iter().enumerate().filter(|term| !cone.is_switched(term.0)) {
        let value = term.value(point);
        builder.add(2.0 * rounding_factor(0) * value, term);
        builder.add_constant(-value * value);
    }
    builder.add(-factor / rounding_factor(0), z);
    builder.emit(family, false);
}
