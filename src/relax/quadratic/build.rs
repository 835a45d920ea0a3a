//! Recognises the models that the QP relaxation applies to, and writes them as a `Program`.

use std::sync::Arc;

use super::program::{Body, Constraint, Form, Price, Program, Variable};
use super::remainder::Remainder;
use crate::cone::{Affine, ConeStructure, DenseSquares, Literal, Row};
use crate::detect::{Amounts, Switched};
use crate::model::{Model, PENALTY_RATIO};
use crate::relax::cones::{Cones, Limited};
use crate::relax::offer::Refusal;
use crate::relax::vector::{dot, largest};
use crate::tolerance::NOISE;

/// Every constraint is a dense vector and every cone has a matrix, so the QP is only for models with few of either.
const MAX_CONSTRAINTS: usize = 64;
const MAX_CONES: usize = 8;
/// The most entries that the constraints and the remainders' factors may have together: 200 MB.
const MAX_ENTRIES: usize = 25_000_000;

/// Amounts that are left out matter if there are fewer than this many projected ones for each. The last rows of a
/// triangular factor look like amounts, and do not.
const PROJECTED_FOR_ONE_LEFT_OUT: usize = 4;

/// Where a column of the model is in the program.
#[derive(Debug, Clone, Copy)]
enum Place {
    /// It occurs nowhere, or is a free head.
    Absent,
    Variable(usize),
    /// It switches this many amounts, from this variable on.
    Switch(usize, usize),
}

struct Layout {
    places: Vec<Place>,
    variables: Vec<Variable>,
    switches: Vec<Literal>,
}

/// The program of a model's columns, rows and objective with these cones, or the reason why there is none.
pub(super) fn program_of(
    model: &Model,
    cones: &[&ConeStructure],
    amounts: &Amounts,
    units: &[f64],
) -> Result<Program, Refusal> {
    let (switched, has_other_amounts) = projected_amounts(model, cones, amounts);
    // A host that tightens the bounds of a defined column leaves such a row behind once that column is eliminated.
    let can_bind = |row: &Row| {
        let (least, most) = row.form.range(|column| model.bounds_of(column));
        let room = NOISE * row.form.size(units);
        least < row.lower - room || most > row.upper + room
    };
    let mut is_kept: Vec<bool> = model.rows.iter().map(can_bind).collect();
    switched.iter().flatten().flat_map(|it| &it.rows).for_each(|&row| is_kept[row] = false);
    let rows: Vec<&Row> = model.rows.iter().zip(is_kept).filter(|it| it.1).map(|it| it.0).collect();
    if rows.len() > MAX_CONSTRAINTS {
        let shortest = rows.iter().min_by_key(|row| row.form.terms.len()).into_iter();
        return Err(Refusal::of_row(
            format!("it has {} rows", rows.len()),
            shortest.flat_map(|row| row.form.columns()),
        ));
    }
    let bounds = model.implied_bounds();
    let switch_of = |column: usize| switched[column].as_ref().map(|it| it.literal);
    let read = Cones::new(model, &bounds, cones, switch_of, MAX_CONES)?;
    let (cones, objective) = (&read.limited, &read.objective);
    let constrained = || cones.iter().filter(|cone| cone.cost.is_none());
    let squares = || cones.iter().flat_map(|cone| &cone.squares);
    let long_squares = || squares().filter(|square| square.terms.len() > 1);
    let arguments = || cones.iter().flat_map(|cone| &cone.dense).flat_map(|dense| &dense.arguments);
    let coupling = || {
        let in_cones = constrained().flat_map(|cone| cone.squares.iter().chain([&cone.linear, &cone.limit]));
        rows.iter().map(|row| &row.form).chain(in_cones).chain(long_squares()).chain(arguments())
    };
    let denominator = read.ratio.as_ref().map(|ratio| &ratio.denominator);
    let others = squares().chain(cones.iter().map(|cone| &cone.linear)).chain([objective]).chain(denominator);
    let mut layout =
        Layout::new(model, units, &bounds, &switched, coupling().chain(others).flat_map(Affine::columns));
    if layout.variables.len() * (rows.len() + long_squares().count()) > MAX_ENTRIES {
        return Err("its matrices are too large".into());
    }
    for column in coupling().flat_map(Affine::columns) {
        let own = match layout.places[column] {
            Place::Absent => 0..0,
            Place::Variable(index) => index..index + 1,
            Place::Switch(first, count) => first..first + count,
        };
        layout.variables[own].iter_mut().for_each(|variable| variable.is_lone = false);
    }

    let mut bodies: Vec<Body> = cones.iter().map(|cone| layout.body(cone)).collect();
    let in_rows = rows.iter().map(|row| layout.constraint(&row.form, (row.lower, row.upper), None));
    let in_cones = (0..cones.len()).filter(|&index| cones[index].cost.is_none()).map(|index| {
        layout.constraint(
            &cones[index].limit.scaled(-1.0),
            (f64::NEG_INFINITY, 0.0),
            Some((index, &bodies[index])),
        )
    });
    let mut constraints: Vec<Constraint> = in_cones.chain(in_rows).collect();
    constraints.sort_by_key(|constraint| !constraint.is_curved);
    for (index, constraint) in constraints.iter().enumerate() {
        constraint.body.into_iter().for_each(|body| bodies[body].price = Price::Multiplier(index));
    }
    let objective = layout.form(objective);
    let mut complemented = vec![false; model.columns.len()];
    layout.switches.iter().for_each(|switch| complemented[switch.column] = switch.sign < 0.0);
    let penalty = PENALTY_RATIO * model.typical_cost(units);
    let costs = objective.linear.iter().chain(&objective.on_switches).copied();
    let ceiling = model.cost_form().scaled(model.sense.sign()).range(|column| model.bounds_of(column)).1;
    Ok(Program {
        cost_size: median_size(costs.filter(|cost| cost.abs() <= penalty)),
        objective,
        ceiling: denominator.map_or(ceiling, |_| f64::INFINITY),
        denominator: denominator.map_or(Form::default(), |form| layout.form(form)),
        variables: layout.variables,
        switches: layout.switches,
        complemented,
        has_other_amounts,
        constraints,
        bodies,
        cones: Arc::new(read),
        idle_point: model.columns.iter().map(|column| 0.0_f64.max(column.lower).min(column.upper)).collect(),
    })
}

/// For each column its switch, if that can follow from it: the switch is in no square, and has no amount that is on where this one is off. Also says
/// whether many amounts with a square of their own are left out.
fn projected_amounts(
    model: &Model,
    cones: &[&ConeStructure],
    amounts: &Amounts,
) -> (Vec<Option<Switched>>, bool) {
    let own = |column: usize| amounts.switched(column).filter(|_| !model.columns[column].integer);
    let mut switched: Vec<Option<Switched>> = (0..model.columns.len()).map(own).collect();
    // For each column, whether it must be a variable, and the sign of its literals.
    let mut claims = vec![(false, 0.0); model.columns.len()];
    let squares = || cones.iter().flat_map(|cone| &cone.squares);
    for Literal { column, sign, .. } in switched.iter().flatten().map(|it| it.literal) {
        claims[column] = (claims[column].0 || claims[column].1 == -sign, sign);
    }
    cones
        .iter()
        .flat_map(|cone| cone.squared_forms())
        .flat_map(Affine::columns)
        .for_each(|column| claims[column].0 = true);
    switched.iter_mut().for_each(|it| _ = it.take_if(|it| claims[it.literal.column].0));
    let is_left_out = |square: &Affine| {
        amounts.of(square).is_some() && (square.terms.len() > 1 || switched[square.terms[0].0].is_none())
    };
    let has_others = squares().filter(|square| is_left_out(square)).count() * PROJECTED_FOR_ONE_LEFT_OUT
        > switched.iter().flatten().count();
    (switched, has_others)
}

/// The median of the sizes that are not zero. A mean would follow a few penalties.
fn median_size(values: impl Iterator<Item = f64>) -> f64 {
    let mut sizes: Vec<f64> = values.filter(|&value| value != 0.0).map(f64::abs).collect();
    let middle = sizes.len() / 2;
    if sizes.is_empty() { 0.0 } else { *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

impl Layout {
    fn new(
        model: &Model,
        units: &[f64],
        implied: &[(f64, f64)],
        switched: &[Option<Switched>],
        used: impl Iterator<Item = usize>,
    ) -> Self {
        let mut layout = Self {
            places: vec![Place::Absent; model.columns.len()],
            variables: Vec::new(),
            switches: Vec::new(),
        };
        // An infinite bound would turn the least inaccuracy of a slope into no bound at all. What the rows imply takes its
        // place, moved out so that it never binds.
        let finite = |column: usize, (lower, upper): (f64, f64)| {
            let (least, most) = implied[column];
            let outside = |bound: f64, sign: f64| {
                if model.columns[column].integer {
                    bound.round() + sign
                } else {
                    bound + sign * units[column]
                }
            };
            (
                if lower.is_finite() { lower } else { outside(least, -1.0) },
                if upper.is_finite() { upper } else { outside(most, 1.0) },
            )
        };
        let mut amounts: Vec<_> =
            switched.iter().enumerate().filter_map(|(column, own)| Some((column, own.as_ref()?))).collect();
        let mut firsts = vec![0; model.columns.len()];
        amounts.iter().rev().for_each(|(column, own)| firsts[own.literal.column] = *column);
        amounts.sort_by_key(|(_, own)| firsts[own.literal.column]);
        for group in amounts.chunk_by(|a, b| a.1.literal == b.1.literal) {
            layout.places[group[0].1.literal.column] = Place::Switch(layout.switches.len(), group.len());
            for &(column, own) in group {
                layout.switches.push(own.literal);
                layout.add(column, units[column], finite(column, (own.least, own.most)), false);
            }
        }
        let mut is_used = vec![false; model.columns.len()];
        used.for_each(|column| is_used[column] = true);
        for (column, own) in model.columns.iter().enumerate() {
            if is_used[column] && matches!(layout.places[column], Place::Absent) {
                layout.add(column, units[column], finite(column, (own.lower, own.upper)), own.integer);
            }
        }
        layout
    }

    fn add(&mut self, column: usize, unit: f64, (lower, upper): (f64, f64), is_integer: bool) {
        self.places[column] = Place::Variable(self.variables.len());
        let (lower, upper) = (lower / unit, upper / unit);
        self.variables.push(Variable {
            column,
            origin: self.variables.len(),
            unit,
            inverse_unit: 1.0 / unit,
            lower,
            upper,
            is_integer,
            is_lone: true,
        });
    }

    fn form(&self, affine: &Affine) -> Form {
        let mut form = Form { linear: vec![0.0; self.variables.len()], ..Form::default() };
        self.add_to(&mut form, 1.0, affine);
        form
    }

    fn add_to(&self, form: &mut Form, factor: f64, affine: &Affine) {
        form.constant += factor * affine.constant;
        for &(column, value) in &affine.terms {
            match self.places[column] {
                Place::Absent => {}
                Place::Variable(index) => form.linear[index] += factor * value * self.variables[index].unit,
                Place::Switch(index, count) => {
                    form.on_switches.resize(self.switches.len(), 0.0);
                    let share = factor * value * self.switches[index].sign / count as f64;
                    form.on_switches[index..index + count].iter_mut().for_each(|own| *own += share);
                    form.constant += factor * value * self.switches[index].zero;
                }
            }
        }
    }

    fn constraint(
        &self,
        affine: &Affine,
        (lower, upper): (f64, f64),
        body: Option<(usize, &Body)>,
    ) -> Constraint {
        let form = self.form(affine);
        let is_body_curved =
            body.is_some_and(|(_, body)| body.has_squares() || !body.form.on_switches.is_empty());
        Constraint {
            is_curved: is_body_curved || !form.on_switches.is_empty(),
            norm: largest(&form.linear).max(largest(&form.on_switches)),
            body: body.map(|body| body.0),
            form,
            lower,
            upper,
        }
    }

    /// The quadratic part of a matrix's squares. The rest goes to `form`, and each variable's square to `sizes`.
    fn matrix(&self, dense: &DenseSquares, form: &mut Form, sizes: &mut [f64]) -> Remainder {
        let (constants, mut members) =
            (dense.residuals(|it| it.constant), vec![(0, 0.0); self.variables.len()]);
        form.constant += dot(&constants, &constants);
        for (place, argument) in dense.arguments.iter().enumerate() {
            self.add_to(form, 2.0 * dot(&constants, dense.data.column(place)), &argument.without_constant());
            for &(column, value) in &argument.terms {
                if let Place::Variable(index) = self.places[column] {
                    members[index] = (place as u32, value * self.variables[index].unit);
                    sizes[index] += (members[index].1 * dense.data.norms[place]).powi(2);
                }
            }
        }
        Remainder::of_matrix(dense.data.clone(), members)
    }

    fn body(&self, cone: &Limited) -> Body {
        let size = self.variables.len();
        let (mut form, mut diagonal, mut long) = (self.form(&cone.linear), Vec::new(), Vec::new());
        let mut sizes: Vec<f64> = form.linear.iter().map(|value| value.abs()).collect();
        for square in &cone.squares {
            // (a'x + b)² = (a'x)² + 2 b (a'x + b) − b²
            self.add_to(&mut form, 2.0 * square.constant, square);
            form.constant -= square.constant.powi(2);
            let terms = square.terms.iter().filter_map(|&(column, value)| match self.places[column] {
                Place::Variable(index) => Some((index, value * self.variables[index].unit)),
                _ => None,
            });
            let terms: Vec<(usize, f64)> = terms.collect();
            terms.iter().for_each(|&(index, value)| sizes[index] += value * value);
            if let [(index, value)] = terms[..] {
                diagonal.resize(size, 0.0);
                diagonal[index] += value * value;
            } else if !terms.is_empty() {
                long.push(terms);
            }
        }
        let remainder = match &cone.dense {
            Some(dense) => self.matrix(dense, &mut form, &mut sizes),
            None => Remainder::new(&long, size),
        };
        Body {
            form,
            diagonal,
            remainder,
            root: cone.root,
            price: Price::Cost(cone.cost.unwrap_or_default()),
            size: median_size(sizes.into_iter()),
        }
    }
}
