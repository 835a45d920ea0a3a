//! The cost and the violation of a point, kept up to date as single integers change.
//!
//! Continuous columns are of two kinds. A free head (see `FreeHead`) takes the least value that its cone allows. Any
//! other that presolve has not eliminated is called open: its best value has no closed form, so it keeps its value.

use std::sync::Arc;

use crate::cone::{Affine, Column, Head, Shape};
use crate::detect::{Analysis, Problem};
use crate::tolerance::{CANCELLATION, SUBPROBLEM};

/// The step, as a fraction of a continuous column's typical size, of the finite difference that estimates its effect.
const CONTINUOUS_PROBE: f64 = 1e-4;

/// Where in a constraint a coefficient occurs. A cone is `t + Σ squareⱼ² ≤ w z`, or `≤ z²`.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Part {
    /// A row's activity, or a cone's `t = σ + Σ cᵢ xᵢ`.
    Linear,
    /// The expression inside a square, by its index in `Evaluator::squares`.
    Square(u32),
    W,
    Z,
}

/// One nonzero of a column.
#[derive(Debug, Clone, Copy)]
struct Entry {
    constraint: u32,
    part: Part,
    value: f64,
}

/// A continuous column that occurs only in the right side (the head) of one cone, with a positive coefficient and a
/// nonnegative cost. Its least feasible value is optimal, as for `z` in `min z` subject to `√t ≤ z`.
#[derive(Debug, Clone, Copy)]
struct FreeHead {
    index: usize,
    column: Column,
    coefficient: f64,
    /// Thresholds for the cone's left side and for `w`. If both are below them, the point counts as the cone's apex,
    /// where `left side / w` would be a quotient of rounding errors.
    noise: (f64, f64),
}

#[derive(Debug, Clone, Copy)]
enum Kind {
    Row { lower: f64, upper: f64 },
    Cone { rotated: bool, free: Option<FreeHead> },
}

/// The current values of the parts of one constraint. `z` excludes the free head's term.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sums {
    /// A row's activity, or a cone's `t = σ + Σ cᵢ xᵢ`.
    linear: f64,
    /// `Σ squareⱼ²`. After `Layout::folded` it is the body: the whole left side of the constraint.
    body: f64,
    w: f64,
    z: f64,
}

impl Sums {
    pub fn of_row(activity: f64) -> Self {
        Self { linear: activity, ..Self::default() }
    }

    /// `self + factor · other`.
    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self {
            linear: self.linear + factor * other.linear,
            body: self.body + factor * other.body,
            w: self.w + factor * other.w,
            z: self.z + factor * other.z,
        }
    }
}

/// The objective value and the scaled constraint violation of a point, or the change in them from a step.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Merit {
    pub cost: f64,
    pub violation: f64,
    /// Like `violation`, but slack counts as negative. Its change tells how much slack a step uses up.
    pub excess: f64,
}

impl Merit {
    fn add(&mut self, sign: f64, other: Self) {
        self.cost += sign * other.cost;
        self.violation += sign * other.violation;
        self.excess += sign * other.excess;
    }
}

/// The change that a step in one column causes in one constraint.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rise {
    pub constraint: usize,
    pub violation: f64,
    /// The slack that the step uses up in a cone, negative if it frees some. Zero for a row.
    pub slack_used: f64,
}

/// The evaluator's constant data, which all threads share. The constraints are the rows, followed by the cones.
#[derive(Default)]
struct Layout {
    columns: Vec<Column>,
    units: Vec<f64>,
    /// The nonzeros of each column, sorted by constraint.
    entries: Vec<Vec<Entry>>,
    /// For each constraint, its kind and the factor `1 / typical size` that scales its violation.
    kinds: Vec<(Kind, f64)>,
    /// For each constraint, the function that a cone applies to `t`. Rows have `Sqrt`, which leaves the activity as is.
    shapes: Vec<Shape>,
    constants: Vec<Sums>,
    /// For each square, its constraint and the constant of its expression.
    square_constants: Vec<(u32, f64)>,
    offset: f64,
    integers: Vec<usize>,
    has_open_columns: bool,
    /// Whether a free head has a cost, so that a step costs more or less than its own column does.
    has_costly_heads: bool,
}

/// A point with the activities of all constraints, so that a step in one column costs only that column's nonzeros.
///
/// For `min z − 4 x₀ − 3 x₁` with `9 x₀ + 16 x₁ ≤ z²` at `x = (1, 0)`, `t` is 9, the free head `z` is 3 and the cost is
/// −1. `trial(1, 1.0)` finds `t = 25` and `z = 5`, a cost change of `2 − 3 = −1`; `apply(1, 1.0)` takes that step.
#[derive(Clone, Default)]
pub(crate) struct Evaluator {
    layout: Arc<Layout>,
    pub point: Vec<f64>,
    sums: Vec<Sums>,
    merits: Vec<Merit>,
    /// The value of the expression inside each square, before squaring.
    squares: Vec<f64>,
    pub total: Merit,
    /// The effort of all searches and completions so far, in nonzeros visited.
    pub work: usize,
}

impl Layout {
    fn entries_in(&self, column: usize, constraint: usize) -> &[Entry] {
        let all = &self.entries[column];
        let later = &all[all.partition_point(|entry| (entry.constraint as usize) < constraint)..];
        &later[..later.iter().take_while(|entry| entry.constraint as usize == constraint).count()]
    }

    fn add(&mut self, form: &Affine, part: Part) -> f64 {
        let constraint = self.kinds.len() as u32;
        form.terms
            .iter()
            .for_each(|&(column, value)| self.entries[column].push(Entry { constraint, part, value }));
        form.constant
    }

    /// Adds the linear part to `body`: `t` itself for a row or a square root, and `f(t)²` for another function `f`.
    fn folded(&self, constraint: usize, sums: Sums) -> Sums {
        let shape = &self.shapes[constraint];
        Sums {
            body: sums.body + if shape.is_sqrt() { sums.linear } else { shape.of(sums.linear).powi(2) },
            ..sums
        }
    }

    #[inline(always)]
    fn merit(&self, constraint: usize, sums: Sums) -> Merit {
        let ((kind, scale), sums) = (self.kinds[constraint], self.folded(constraint, sums));
        let (cost, excess) = match kind {
            Kind::Row { lower, upper } => (0.0, (sums.body - upper).max(lower - sums.body)),
            Kind::Cone { rotated, free: Some(head) } => {
                let value = head_value(head, rotated, sums);
                let radius =
                    || (sums.w.max(0.0) * (sums.z + head.coefficient * head.column.upper).max(0.0)).sqrt();
                match value <= head.column.upper && value.is_finite() {
                    true => (head.column.cost * value, if rotated { (-sums.w).max(0.0) } else { 0.0 }),
                    false if rotated => (0.0, sums.body.max(0.0).sqrt() - radius().max(0.0)),
                    false => (head.column.cost * value, head.coefficient * (value - head.column.upper)),
                }
            }
            Kind::Cone { rotated: false, .. } => (0.0, sums.body.max(0.0).sqrt() - sums.z),
            Kind::Cone { .. } => {
                let radius =
                    if sums.w.min(sums.z) < 0.0 { sums.w.min(sums.z) } else { (sums.w * sums.z).sqrt() };
                (0.0, sums.body.max(0.0).sqrt() - radius)
            }
        };
        let excess = excess * scale;
        Merit { cost, violation: if excess > SUBPROBLEM { excess } else { 0.0 }, excess }
    }
}

/// The least value of a free head that satisfies its cone and its lower bound. `sums` must be `folded`.
fn head_value(head: FreeHead, rotated: bool, sums: Sums) -> f64 {
    let needed = match rotated {
        _ if sums.body <= 0.0 => 0.0,
        true if sums.body <= head.noise.0 && sums.w <= head.noise.1 => 0.0,
        true => sums.body / sums.w.max(0.0),
        false => sums.body.sqrt(),
    };
    ((needed - sums.z) / head.coefficient).max(head.column.lower)
}

impl Evaluator {
    pub fn new(analysis: &Analysis) -> Self {
        let Problem { core: model, postsolve, checker, .. } = &*analysis.problem;
        let (sign, units) = (model.sense.sign(), &checker.units);
        let mut columns: Vec<_> =
            model.columns.iter().map(|&column| Column { cost: sign * column.cost, ..column }).collect();
        let uses = model.uses();
        let free_in = |form: &Affine| {
            let heads = form.terms.iter().map(|&(index, coefficient)| FreeHead {
                index,
                column: columns[index],
                coefficient,
                noise: (0.0, 0.0),
            });
            heads.into_iter().find(|it| {
                !it.column.integer && uses[it.index] == 1 && it.coefficient > 0.0 && it.column.cost >= 0.0
            })
        };
        let mut layout = Layout {
            entries: vec![Vec::new(); columns.len()],
            offset: sign * model.offset,
            units: units.to_vec(),
            ..Layout::default()
        };
        let scale_of = |size: f64| if size.is_normal() { 1.0 / size } else { 1.0 };
        for row in &model.rows {
            layout.add(&row.form, Part::Linear);
            layout.constants.push(Sums::default());
            layout.shapes.push(Shape::Sqrt);
            layout
                .kinds
                .push((Kind::Row { lower: row.lower, upper: row.upper }, scale_of(row.form.size(units))));
        }
        let mut is_open: Vec<bool> = columns
            .iter()
            .zip(&postsolve.is_removed)
            .map(|(column, defined)| !column.integer && !defined)
            .collect();
        for (cone, structure) in model.cones.iter().zip(analysis.cones.iter().map(|cone| &cone.in_core)) {
            let (w, z) = structure.head.factors();
            let (w, z) = if free_in(z).is_some() { (w, z) } else { (z, w) };
            let (free, sum) = (free_in(z), structure.sum_form());
            let rest = free.map_or(z.clone(), |head| z.plus(-head.coefficient, &Affine::column(head.index)));
            let rotated = matches!(cone.head, Head::Rotated(..));
            let sums = Sums {
                linear: layout.add(&sum, Part::Linear),
                body: 0.0,
                w: if rotated { layout.add(w, Part::W) } else { 0.0 },
                z: layout.add(&rest, Part::Z),
            };
            for square in &structure.squares {
                let constant = layout.add(square, Part::Square(layout.square_constants.len() as u32));
                layout.square_constants.push((layout.kinds.len() as u32, constant));
            }
            let size = structure
                .squares
                .iter()
                .fold(sum.size(units).sqrt(), |size, square| size.max(square.size(units)));
            let noise = (CANCELLATION * size * size, CANCELLATION * w.size(units));
            let free = free.map(|head| FreeHead { noise, ..head });
            layout.constants.push(sums);
            layout.shapes.push(cone.shape.clone());
            layout.kinds.push((Kind::Cone { rotated, free }, scale_of(size)));
            layout.has_costly_heads |= free.is_some_and(|head| head.column.cost != 0.0);
            free.iter().for_each(|head| is_open[head.index] = false);
        }
        layout.has_open_columns = is_open.contains(&true);
        layout.integers = (0..columns.len())
            .filter(|&index| columns[index].integer && !postsolve.is_removed[index])
            .collect();
        for (column, _) in columns.iter_mut().zip(is_open).filter(|(it, open)| !it.integer && !open) {
            column.cost = 0.0;
        }
        layout.columns = columns;
        Self { layout: Arc::new(layout), ..Self::default() }
    }

    pub fn has_open_columns(&self) -> bool {
        self.layout.has_open_columns
    }

    pub fn width(&self) -> usize {
        self.layout.columns.len()
    }

    pub fn cost_of(&self, column: usize) -> f64 {
        self.layout.columns[column].cost
    }

    /// Whether the integers decide everything, and each adds a fixed `share` to the sums of a constraint.
    pub fn is_additive(&self) -> bool {
        let layout = &self.layout;
        !layout.has_open_columns
            && layout.square_constants.is_empty()
            && layout.shapes.iter().all(|shape| shape.set_function().is_none())
    }

    /// The sums of a constraint without squares, where all columns are zero.
    pub fn constant_sums(&self, constraint: usize) -> Sums {
        self.layout.constants[constraint]
    }

    /// What a unit of a column adds to the sums of a constraint without squares.
    pub fn share(&self, column: usize, constraint: usize) -> Sums {
        self.moved(Sums::default(), self.layout.entries_in(column, constraint), 1.0)
    }

    /// The cost of a constraint's free head and its violation, if it had these sums.
    #[inline(always)]
    pub fn merit_at(&self, constraint: usize, sums: Sums) -> Merit {
        self.layout.merit(constraint, sums)
    }

    /// All steps of ±1 in an integer column that stay within its bounds, as `(column, step, work of evaluating it)`.
    pub fn steps(&self) -> impl Iterator<Item = (usize, f64, usize)> + '_ {
        self.layout.integers.iter().flat_map(move |&index| {
            let (column, value) = (self.layout.columns[index], self.point[index]);
            let steps = [(value < column.upper).then_some(1.0), (value > column.lower).then_some(-1.0)];
            steps.into_iter().flatten().map(move |step| (index, step, self.layout.entries[index].len() + 1))
        })
    }

    /// Moves to `point`, and recomputes all sums from scratch.
    pub fn reset(&mut self, point: &[f64]) {
        let layout = &*self.layout;
        self.work += layout.columns.len() + layout.kinds.len();
        self.point.clear();
        self.point.extend_from_slice(&point[..layout.columns.len()]);
        self.sums.clone_from(&layout.constants);
        self.squares.clear();
        self.squares.extend(layout.square_constants.iter().map(|square| square.1));
        self.total = Merit { cost: layout.offset, ..Merit::default() };
        for ((entries, column), &value) in
            layout.entries.iter().zip(&layout.columns).zip(point).filter(|it| *it.1 != 0.0)
        {
            self.total.cost += column.cost * value;
            for entry in entries {
                let sums = &mut self.sums[entry.constraint as usize];
                *match entry.part {
                    Part::Linear => &mut sums.linear,
                    Part::Square(square) => &mut self.squares[square as usize],
                    Part::W => &mut sums.w,
                    Part::Z => &mut sums.z,
                } += entry.value * value;
            }
        }
        layout
            .square_constants
            .iter()
            .zip(&self.squares)
            .for_each(|(it, value)| self.sums[it.0 as usize].body += value * value);
        // A set function or a matrix is evaluated only here, so the local search treats it as constant.
        for (sums, shape) in self
            .sums
            .iter_mut()
            .zip(&layout.shapes)
            .filter(|pair| matches!(pair.1, Shape::Set(_) | Shape::Dense(_)))
        {
            sums.body += shape.at(0.0, point).powi(2);
        }
        self.merits.clear();
        self.merits
            .extend(self.sums.iter().enumerate().map(|(constraint, &sums)| layout.merit(constraint, sums)));
        self.merits.iter().for_each(|&merit| self.total.add(1.0, merit));
    }

    /// The sums of one constraint after a column moves by `step`. `entries` are the column's nonzeros in that
    /// constraint.
    fn after(&self, entries: &[Entry], step: f64) -> Sums {
        self.moved(self.sums[entries[0].constraint as usize], entries, step)
    }

    fn moved(&self, mut sums: Sums, entries: &[Entry], step: f64) -> Sums {
        for entry in entries {
            let change = entry.value * step;
            match entry.part {
                Part::Linear => sums.linear += change,
                Part::Square(square) => sums.body += change * (2.0 * self.squares[square as usize] + change),
                Part::W => sums.w += change,
                Part::Z => sums.z += change,
            }
        }
        sums
    }

    /// The change in cost and violation if `column` moved by `step`. The point is not changed.
    pub fn trial(&self, column: usize, step: f64) -> Merit {
        let mut change = Merit { cost: self.layout.columns[column].cost * step, ..Merit::default() };
        for entries in self.layout.entries[column].chunk_by(|a, b| a.constraint == b.constraint) {
            let constraint = entries[0].constraint as usize;
            change.add(1.0, self.layout.merit(constraint, self.after(entries, step)));
            change.add(-1.0, self.merits[constraint]);
        }
        change
    }

    /// A lower bound on the cost that `trial` finds, without a look at the constraints.
    pub fn least_cost(&self, column: usize, step: f64) -> f64 {
        if self.layout.has_costly_heads { f64::NEG_INFINITY } else { self.layout.columns[column].cost * step }
    }

    pub fn merit(&self, constraint: usize) -> Merit {
        self.merits[constraint]
    }

    pub fn bounds_of(&self, column: usize) -> (f64, f64) {
        (self.layout.columns[column].lower, self.layout.columns[column].upper)
    }

    /// For each constraint, the columns that occur in it, except free heads.
    pub fn columns_by_constraint(&self) -> Vec<Vec<u32>> {
        let mut columns = vec![Vec::new(); self.layout.kinds.len()];
        for (entries, column) in self.layout.entries.iter().zip(0..) {
            let groups = entries.chunk_by(|a, b| a.constraint == b.constraint);
            groups.for_each(|group| columns[group[0].constraint as usize].push(column));
        }
        columns
    }

    /// The change in each constraint that contains `column`, if the column moved by `step`.
    pub fn rises(&self, column: usize, step: f64) -> impl Iterator<Item = Rise> + '_ {
        self.layout.entries[column].chunk_by(|a, b| a.constraint == b.constraint).map(move |entries| {
            let constraint = entries[0].constraint as usize;
            let (before, after) =
                (self.merits[constraint], self.layout.merit(constraint, self.after(entries, step)));
            let is_cone = matches!(self.layout.kinds[constraint].0, Kind::Cone { .. });
            let slack_used = if is_cone { after.excess - before.excess } else { 0.0 };
            Rise { constraint, violation: after.violation - before.violation, slack_used }
        })
    }

    /// A step in `column` that reduces the violation of `constraint`, or none if neither direction does. Its length is
    /// extrapolated linearly to remove the violation, rounded down for an integer (to at least 1), and cut at the
    /// bound.
    pub fn easing_step(&self, constraint: usize, column: usize) -> Option<f64> {
        let Column { lower, upper, integer, .. } = self.layout.columns[column];
        let entries = Some(self.layout.entries_in(column, constraint)).filter(|it| !it.is_empty())?;
        let (excess, value) = (self.merits[constraint].excess, self.point[column]);
        let probe = if integer { 1.0 } else { CONTINUOUS_PROBE * self.layout.units[column] };
        [(1.0, upper - value), (-1.0, value - lower)].into_iter().filter(|way| way.1 >= probe).find_map(
            |(sign, room)| {
                let eased = excess - self.layout.merit(constraint, self.after(entries, sign * probe)).excess;
                let probes = if integer { (excess / eased).floor().max(1.0) } else { excess / eased };
                (eased > CANCELLATION * excess && probes.is_finite())
                    .then(|| sign * (probes * probe).min(room))
            },
        )
    }

    pub fn apply(&mut self, column: usize, step: f64) {
        let layout = self.layout.clone();
        self.point[column] += step;
        self.total.cost += layout.columns[column].cost * step;
        for entries in layout.entries[column].chunk_by(|a, b| a.constraint == b.constraint) {
            let constraint = entries[0].constraint as usize;
            self.sums[constraint] = self.after(entries, step);
            let merit = layout.merit(constraint, self.sums[constraint]);
            self.total.add(1.0, merit);
            self.total.add(-1.0, std::mem::replace(&mut self.merits[constraint], merit));
            for entry in entries {
                if let Part::Square(square) = entry.part {
                    self.squares[square as usize] += entry.value * step;
                }
            }
        }
    }

    /// Writes the values of the free heads into a point.
    pub fn write(&self, point: &mut [f64]) {
        for (constraint, ((kind, _), &sums)) in self.layout.kinds.iter().zip(&self.sums).enumerate() {
            if let Kind::Cone { rotated, free: Some(head) } = *kind {
                point[head.index] =
                    head_value(head, rotated, self.layout.folded(constraint, sums)).min(head.column.upper);
            }
        }
    }
}
