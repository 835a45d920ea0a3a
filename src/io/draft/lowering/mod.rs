//! States a convex constraint by auxiliary columns, rows and cones, where recognition finds no cone in it.
//!
//! All rules serve one step, `above`: it turns `weight · expression` into a linear form that is at least as large in every
//! solution, and that equals it where the new columns have their defined values. So `form ≤ side` is the constraint. A
//! function that is monotone in an operand asks for that operand from above or below, as its direction needs.

mod extension;
mod monomial;
mod powers;
mod ratios;
mod signs;

use self::extension::Extension;
use self::monomial::UNSIGNED;
use self::ratios::{divided_out, multiplied_through};
use super::algebra::{Split, is_defined, range};
use super::completion::Definition;
use super::quadratic::{BinaryQuadratic, factors_of};
use super::rewrite::simplified;
use crate::cone::Affine;
use crate::detect::{Context, DIVISOR_MAY_VANISH, Reason, Recognised, recognise, recognise_terms};
use crate::model::{Algebraic, Expression, Model, StandIns, Written};

type Lowered<T> = Result<T, Reason>;

struct Lowering<'a> {
    context: &'a Context<'a>,
    extension: Extension,
    /// Whether a power of the current constraint took several cones.
    has_tower: bool,
}

/// Adds each named constraint `expression ≤ upper` to the model, or gives the reason why nothing of it is added.
pub(super) fn add(
    model: &mut Model,
    sides: &[(&str, &Algebraic)],
    definitions: &mut Vec<(usize, Definition)>,
    stand_ins: &mut StandIns,
) -> Vec<Lowered<()>> {
    if sides.is_empty() {
        return Vec::new();
    }
    let mut context = Context::without_host(model);
    context.is_last_resort = true;
    let mut lowering = Lowering { context: &context, extension: Extension::of(model), has_tower: false };
    let mut labels = model.labels.clone();
    let add_side = |(name, side): &(&str, &Algebraic)| {
        let excess = Expression::Sum(vec![(1.0, side.expression.clone())], -side.upper);
        let excess = simplified(&excess, &context.columns);
        let mark = lowering.extension.mark();
        let linearised = multiplied_through(&excess, &context).map(|it| lowering.all_or_nothing(&it));
        if linearised != Some(Ok(())) {
            lowering.all_or_nothing(&excess)?;
        }
        let (rows, cones) = lowering.extension.totals();
        labels.name_up_to(rows, cones, name);
        // A general solver has powers of its own, but no maximum.
        if lowering.has_tower && !has_maximum(&excess) {
            let original = Algebraic { expression: excess, lower: f64::NEG_INFINITY, upper: 0.0 };
            lowering.extension.stand_in_since(mark, Written::Algebraic(original), stand_ins);
        }
        Ok(())
    };
    let results = sides.iter().map(add_side).collect();
    let extension = lowering.extension;
    extension.add_to(model, definitions);
    model.labels = labels;
    results
}

impl Lowering<'_> {
    fn all_or_nothing(&mut self, excess: &Expression) -> Lowered<()> {
        let mark = self.extension.mark();
        self.has_tower = false;
        let result = self.require_at_most_zero(excess).and_then(|()| self.extension.check_since(mark));
        result.inspect_err(|_| self.extension.undo_since(mark))
    }

    fn require_at_most_zero(&mut self, excess: &Expression) -> Lowered<()> {
        let split = Split::of(excess);
        match recognise(excess, 1.0, 0.0, self.context) {
            Ok(Recognised { statement, is_equivalent: true }) => {
                self.extension.add_statement(&statement);
                return Ok(());
            }
            Err(reason) if split.parts.iter().all(|part| factors_of(part.1).is_some()) => {
                // Only a quadratic in binaries is left to try.
                return self.add_row_above(excess, 1.0, &Affine::default()).or(Err(reason));
            }
            _ => {}
        }
        // `|x| ≤ z` is two rows, and needs no column.
        if let [(weight @ 0.0.., part)] = split.parts[..]
            && part.operands().all(|operand| matches!(operand, Expression::Affine(_)))
            && let Some(branches) = branches_of(part)
        {
            return branches.iter().try_for_each(|it| self.add_row_above(it.1, weight * it.0, &split.linear));
        }
        self.add_row_above(excess, 1.0, &Affine::default())
    }

    /// Requires `weight · expression + rest ≤ 0`.
    fn add_row_above(&mut self, expression: &Expression, weight: f64, rest: &Affine) -> Lowered<()> {
        let form = self.above(expression, weight)?;
        self.extension.add_row(form.plus(1.0, rest));
        Ok(())
    }

    fn above(&mut self, expression: &Expression, weight: f64) -> Lowered<Affine> {
        let Split { linear, parts } = Split::of(expression);
        // Products are convex together, and seldom one by one.
        let (products, others): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|it| factors_of(it.1).is_some());
        let mut forms = vec![linear.scaled(weight)];
        if !products.is_empty() {
            let quadratic = products.into_iter().map(|(own, part)| (own, part.clone())).collect();
            forms.push(self.above_quadratic(&Expression::Sum(quadratic, 0.0), weight)?);
        }
        for (own, part) in others {
            forms.push(self.above_part(part, weight * own)?);
        }
        let constant = forms.iter().map(|form| form.constant).sum();
        Ok(Affine::new(forms.into_iter().flat_map(|form| form.terms), constant))
    }

    fn above_quadratic(&mut self, quadratic: &Expression, weight: f64) -> Lowered<Affine> {
        let sum = recognise_terms(quadratic, weight, self.context).or_else(|reason| {
            let binary = BinaryQuadratic::of(quadratic, weight, &self.context.columns).ok_or(reason)?;
            recognise_terms(&binary.shifted(), 1.0, self.context)
        });
        Ok(self
            .extension
            .add_terms(&sum.map_err(|reason| reason.unwrap_or("its quadratic part is not convex"))?))
    }

    /// Recognition comes first, since it keeps binaries under their root.
    fn above_part(&mut self, part: &Expression, weight: f64) -> Lowered<Affine> {
        let unrecognised = match recognise_terms(part, weight, self.context) {
            Ok(sum) => return Ok(self.extension.add_terms(&sum)),
            Err(reason) => reason,
        };
        let form = if let Expression::Max(_) = part {
            self.above_largest(part, weight)
        } else if let Some(ratio) = self.as_binary_ratio(part) {
            self.above_binary_ratio(&ratio, weight)
        } else if let Some(simpler) = divided_out(part) {
            self.above(&simpler, weight)
        } else {
            self.above_monomial(part, weight)
        };
        // Of a root or a ratio, recognition knows best what is wrong, unless it is only a sign that is missing.
        form.map_err(|own| {
            unrecognised.filter(|_| ![UNSIGNED, DIVISOR_MAY_VANISH].contains(&own)).unwrap_or(own)
        })
    }

    /// For a maximum, or an absolute value.
    fn above_largest(&mut self, part: &Expression, weight: f64) -> Lowered<Affine> {
        let (columns, branches) = (&self.context.columns, branches_of(part).unwrap_or_default());
        let with_range = |(sign, operand)| {
            let (least, most) = range(operand, columns);
            (sign, operand, if sign > 0.0 { (least, most) } else { (-most, -least) })
        };
        let mut branches: Vec<_> = branches.into_iter().map(with_range).collect();
        // A branch that is never above the one with the largest lower bound does not count.
        branches.sort_by(|a, b| b.2.0.total_cmp(&a.2.0).then(b.2.1.total_cmp(&a.2.1)));
        let (sign, first, (floor, _)) = branches[0];
        if branches[1..].iter().all(|branch| branch.2.1 <= floor && is_defined(branch.1, columns)) {
            return self.above(first, sign * weight);
        }
        if weight < 0.0 {
            return Err(match part {
                Expression::Abs(_) => "it bounds an absolute value from below",
                _ => "it bounds a maximum from below, or a minimum from above",
            });
        }
        let forms = branches.iter().map(|it| self.above(it.1, it.0)).collect::<Lowered<Vec<_>>>()?;
        let value = Expression::Max(forms.iter().cloned().map(Expression::Affine).collect());
        let largest = self.extension.add_column((f64::NEG_INFINITY, f64::INFINITY), value);
        forms.iter().for_each(|form| self.extension.add_row(form.plus(-1.0, &largest)));
        Ok(largest.scaled(weight))
    }
}

fn has_maximum(expression: &Expression) -> bool {
    matches!(expression, Expression::Max(_)) || expression.operands().any(has_maximum)
}

/// The signed operands of which a part is the largest.
fn branches_of(part: &Expression) -> Option<Vec<(f64, &Expression)>> {
    match part {
        Expression::Abs(inner) => Some(vec![(1.0, inner), (-1.0, inner)]),
        Expression::Max(operands) => Some(operands.iter().map(|operand| (1.0, operand)).collect()),
        _ => None,
    }
}
