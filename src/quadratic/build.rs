//! Recognises the models that the QP relaxation applies to, and writes them as a `Program`.

use super::program::{Body, Constraint, Form, FreeHead, Price, Program, Variable};
use super::range::Range;
use super::remainder::Remainder;
use super::vector::largest;
use crate::cone::{Affine, ConeStructure, Head, Literal, Row};
use crate::model::Model;
use crate::tolerance::DERIVED_BOUND;

/// Every constraint is a dense vector and every cone has a matrix, so the QP is only for models with few of either.
const MAX_CONSTRAINTS: usize = 64;
const MAX_CONES: usize = 8;
/// The most entries that the constraints and the remainders' factors may have together: 200 MB.
const MAX_ENTRIES: usize = 25_000_000;

/// Where a column of the model is in the program.
#[derive(Debug, Clone, Copy)]
enum Place {
    /// It occurs nowhere, or is a free head.
    Absent,
    Variable(usize),
    Switch(usize),
}

/// A cone as `√v ≤ limit`, or as `v ≤ limit` if it has no range.
struct Limited<'a> {
    structure: &'a ConeStructure,
    limit: Affine,
    root: Option<Range>,
    /// The column of its free head, and the cost of one unit of `limit`.
    head: Option<(usize, f64)>,
}

struct Layout {
    places: Vec<Place>,
    variables: Vec<Variable>,
    switches: Vec<Literal>,
}

/// The program of a model's columns, rows and objective with these cones, or the reason why there is none.
pub(crate) fn program_of(
    model: &Model,
    cones: &[&ConeStructure],
    units: &[f64],
) -> Result<Program, &'static str> {
    if cones.len() > MAX_CONES {
        return Err("it has too many cones");
    }
    if model.rows.len() > MAX_CONSTRAINTS {
        return Err("it has too many rows");
    }
    let rows: Vec<&Row> = model.rows.iter().collect();
    let mut uses = vec![0_u32; model.columns.len()];
    let in_cones = cones.iter().flat_map(|cone| cone.squares.iter().chain(cone.head.forms()));
    let literals = cones.iter().flat_map(|cone| &cone.literals).map(|literal| literal.column);
    let forms = rows.iter().map(|row| &row.form).chain(in_cones);
    forms.flat_map(Affine::columns).chain(literals).for_each(|column| uses[column] += 1);

    let implied = implied_bounds(model);
    let mut objective = model.cost_form().scaled(model.sense.sign());
    let cones =
        cones.iter().map(|cone| limited(cone, model, &implied, &uses)).collect::<Result<Vec<_>, _>>()?;
    let mut free_heads = Vec::new();
    for (index, cone) in cones.iter().enumerate() {
        if let Some((column, cost)) = cone.head {
            objective = objective.plus(-cost, &cone.limit);
            objective.terms.retain(|term| term.0 != column);
            free_heads.push(FreeHead { column, cone: index });
        }
    }
    let is_variable = |column: usize| {
        (uses[column] > 0 || model.columns[column].cost != 0.0)
            && free_heads.iter().all(|head| head.column != column)
    };
    let mut layout = Layout::new(model, units, is_variable);
    let long_squares = cones.iter().flat_map(|cone| &cone.structure.squares).filter(|it| it.terms.len() > 1);
    if layout.variables.len() * (rows.len() + long_squares.clone().count()) > MAX_ENTRIES {
        return Err("its matrices are too large");
    }

    let mut bodies: Vec<Body> = cones.iter().map(|cone| layout.body(cone)).collect();
    let in_rows = rows.iter().map(|row| layout.constraint(&row.form, (row.lower, row.upper), None));
    let in_cones = cones.iter().zip(&bodies).enumerate().filter(|it| it.1.0.head.is_none()).map(
        |(index, (cone, body))| {
            layout.constraint(&cone.limit.scaled(-1.0), (f64::NEG_INFINITY, 0.0), Some((index, body)))
        },
    );
    let mut constraints: Vec<Constraint> = in_cones.chain(in_rows).collect();
    constraints.sort_by_key(|constraint| !constraint.is_curved);
    for (index, constraint) in constraints.iter().enumerate() {
        constraint.body.into_iter().for_each(|body| bodies[body].price = Price::Multiplier(index));
    }
    let constrained = cones.iter().filter(|cone| cone.head.is_none());
    let coupled = constrained.flat_map(|cone| {
        cone.structure
            .squares
            .iter()
            .chain([&cone.limit])
            .flat_map(Affine::columns)
            .chain(cone.structure.literals.iter().map(|it| it.column))
    });
    for column in
        rows.iter().map(|row| &row.form).chain(long_squares).flat_map(Affine::columns).chain(coupled)
    {
        if let Place::Variable(index) | Place::Switch(index) = layout.places[column] {
            layout.variables[index].is_lone = false;
        }
    }
    let objective = layout.form(&objective);
    Ok(Program {
        cost_size: median_size(objective.linear.iter().chain(&objective.on_switches).copied()),
        objective,
        variables: layout.variables,
        switches: layout.switches,
        constraints,
        bodies,
        written: cones
            .iter()
            .map(|cone| (cone.structure.sum_form(), cone.structure.squares.clone()))
            .collect(),
        free_heads,
        idle_point: model.columns.iter().map(|column| 0.0_f64.max(column.lower).min(column.upper)).collect(),
    })
}

/// The columns' bounds, where each infinite one is replaced by what a row implies, if one does.
fn implied_bounds(model: &Model) -> Vec<(f64, f64)> {
    let mut bounds: Vec<_> = (0..model.columns.len()).map(|column| model.bounds_of(column)).collect();
    for (row, sign) in model.rows.iter().flat_map(|row| [(row, 1.0), (row, -1.0)]) {
        let side = if sign > 0.0 { row.upper } else { -row.lower };
        let least = |&(column, value): &(usize, f64)| {
            let (lower, upper) = model.bounds_of(column);
            (sign * value * lower).min(sign * value * upper)
        };
        let (total, size) = row
            .form
            .terms
            .iter()
            .map(least)
            .fold((0.0, side.abs()), |sum, it| (sum.0 + it, sum.1 + it.abs()));
        for term in row.form.terms.iter().filter(|_| (side - total).is_finite()) {
            let (own, reach) =
                (&mut bounds[term.0], (side - total + least(term) + DERIVED_BOUND * size) / (sign * term.1));
            *own = if sign * term.1 > 0.0 { (own.0, own.1.min(reach)) } else { (own.0.max(reach), own.1) };
        }
    }
    bounds
}

fn limited<'a>(
    structure: &'a ConeStructure,
    model: &Model,
    bounds: &[(f64, f64)],
    uses: &[u32],
) -> Result<Limited<'a>, &'static str> {
    if !structure.shape.is_sqrt() {
        return Err("a cone has another function than the square root");
    }
    let range_of = |form: &Affine| form.range(|column| bounds[column]);
    let largest_square = |square: &Affine| {
        let (least, most) = range_of(square);
        least.abs().max(most.abs()).powi(2)
    };
    let most = structure.constant
        + structure.weights.iter().sum::<f64>()
        + structure.squares.iter().map(largest_square).sum::<f64>();
    let (mut needed, widened) = (most, 1.0 + DERIVED_BOUND);
    let (limit, root) = match &structure.head {
        Head::Ordinary(z) if z.is_constant() && z.constant > 0.0 => (z.scaled(z.constant), None),
        Head::Ordinary(z) => {
            needed = most.sqrt();
            let (low, high) = (structure.constant.sqrt() / widened, needed.min(range_of(z).1) * widened);
            if !high.is_finite() {
                return Err("the sum under a root has no bound");
            }
            (z.clone(), Some(Range { low, high: high.max(low) }))
        }
        Head::Rotated(w, z) if w.is_constant() && w.constant > 0.0 => (z.scaled(w.constant), None),
        Head::Rotated(w, z) if z.is_constant() && z.constant > 0.0 => (w.scaled(z.constant), None),
        Head::Rotated(..) => return Err("a rotated cone has no constant factor"),
    };
    let head = limit.terms.iter().find_map(|&(index, coefficient)| {
        let column = model.columns[index];
        let cost = model.sense.sign() * column.cost / coefficient;
        if column.integer || uses[index] != 1 || cost <= 0.0 {
            return None;
        }
        // The head's own bounds are left out of the program, so they must never bind.
        let (least, most) = range_of(&limit.plus(-coefficient, &Affine::column(index)));
        let (lower, upper) = (coefficient * column.lower, coefficient * column.upper);
        let (lower, upper) = (lower.min(upper), lower.max(upper));
        let floor = if root.is_some() { structure.constant.sqrt() } else { structure.constant };
        let is_free = (lower == f64::NEG_INFINITY || lower + most <= floor)
            && (upper == f64::INFINITY || upper + least >= needed);
        is_free.then_some((index, cost))
    });
    Ok(Limited { structure, limit, root, head })
}

/// The median of the sizes that are not zero. A mean would follow a few penalties.
fn median_size(values: impl Iterator<Item = f64>) -> f64 {
    let mut sizes: Vec<f64> = values.filter(|&value| value != 0.0).map(f64::abs).collect();
    let middle = sizes.len() / 2;
    if sizes.is_empty() { 0.0 } else { *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

impl Layout {
    fn new(model: &Model, units: &[f64], is_variable: impl Fn(usize) -> bool) -> Self {
        let mut layout = Self {
            places: vec![Place::Absent; model.columns.len()],
            variables: Vec::new(),
            switches: Vec::new(),
        };
        for (column, own) in model.columns.iter().enumerate().filter(|it| is_variable(it.0)) {
            layout.add(column, units[column], (own.lower, own.upper), own.integer);
        }
        layout
    }

    fn add(&mut self, column: usize, unit: f64, (lower, upper): (f64, f64), is_integer: bool) {
        self.places[column] = Place::Variable(self.variables.len());
        let (lower, upper) = (lower / unit, upper / unit);
        self.variables.push(Variable {
            column,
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
                Place::Switch(index) => {
                    form.on_switches.resize(self.switches.len(), 0.0);
                    form.on_switches[index] += factor * value * self.switches[index].sign;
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

    fn body(&self, cone: &Limited) -> Body {
        let size = self.variables.len();
        let (mut form, mut diagonal, mut long) =
            (self.form(&cone.structure.sum_form()), Vec::new(), Vec::new());
        let mut sizes: Vec<f64> = form.linear.iter().map(|value| value.abs()).collect();
        for square in &cone.structure.squares {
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
        Body {
            form,
            diagonal,
            remainder: Remainder::new(&long, size),
            root: cone.root,
            price: Price::Cost(cone.head.map_or(0.0, |head| head.1)),
            size: median_size(sizes.into_iter()),
        }
    }
}
