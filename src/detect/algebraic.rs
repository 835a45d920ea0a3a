//! Takes algebraic constraints into a model, as the cones that they state.

use std::sync::Arc;

use super::expression::{Context, ONLY_IMPLIED, Reason, Recognised, Statement, is_dense, recognise};
use crate::cone::{Affine, Column, Cone, MAX_QUADRATIC, Row, require_usable, widen};
use crate::error::{Error, Result, require_index};
use crate::model::{Algebraic, Expression, MAX_DIMENSION, Model, Quadratic, Written, checked_sides};

/// How much of a constraint a model holds. Unless that is all of it, the model is a relaxation of the caller's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Held {
    /// Each solution of the model satisfies the constraint.
    Fully,
    /// The model has something that follows from the constraint, such as one side of an equality. The text says why
    /// that is not all.
    Partly(&'static str),
    /// The model has nothing of the constraint, for this reason.
    Not(&'static str),
}

/// The constraint `lower ≤ linear + Σ value · x[first] · x[second] ≤ upper`.
#[derive(Debug, Clone, PartialEq)]
pub struct QuadraticRow(Quadratic);

impl QuadraticRow {
    /// A row from `(first, second, value)` triples in any order; repeated pairs add up. Either side may be infinite.
    pub fn new(
        lower: f64,
        linear: Affine,
        products: impl IntoIterator<Item = (usize, usize, f64)>,
        upper: f64,
    ) -> Self {
        let products = products.into_iter().collect();
        Self(Quadratic { lower: widen(lower), linear, products, upper: widen(upper) })
    }

    fn validate(&self, index: usize, columns: usize) -> Result<()> {
        checked_sides("quadratic row", index, self.0.lower, self.0.upper)?;
        self.0.linear.validate(columns)?;
        for &(first, second, value) in &self.0.products {
            require_index("column", first.max(second), columns)?;
            require_usable(format_args!("the coefficient of columns {first} and {second}"), value)?;
        }
        Ok(())
    }

    fn checked(&self, index: usize, columns: usize) -> Result<Algebraic> {
        self.validate(index, columns)?;
        let Quadratic { lower, upper, ref linear, ref products } = self.0;
        let products =
            products.iter().map(|&(first, second, value)| (value, Expression::product_of(first, second)));
        let summands = std::iter::once((1.0, Expression::Affine(linear.clone()))).chain(products);
        Ok(Algebraic { expression: Expression::Sum(summands.collect(), 0.0), lower, upper })
    }

    /// `products ≤ head` straight from their matrix, if that is dense and convex. An expression takes twenty times its memory.
    fn dense_cone(&self, columns: &[Column], head: usize) -> Option<Cone> {
        let (products, mut places) = (&self.0.products, vec![None; columns.len()]);
        products
            .iter()
            .filter(|it| it.0 != it.1)
            .for_each(|it| (places[it.0], places[it.1]) = (Some(0), Some(0)));
        let linked: Vec<usize> = (0..columns.len()).filter(|&column| places[column].is_some()).collect();
        linked.iter().enumerate().for_each(|(place, &column)| places[column] = Some(place));
        let size = Some(linked.len())
            .filter(|&size| (1..=MAX_QUADRATIC).contains(&size) && is_dense(products.len(), size))?;
        let mut cone = Cone::rotated(1.0, Affine::constant(1.0), Affine::column(head)).ok()?;
        let mut matrix = vec![0.0; size * size];
        for &(first, second, value) in products {
            match places[first].zip(places[second]) {
                Some((a, b)) => {
                    [a * size + b, b * size + a].into_iter().for_each(|at| matrix[at] += 0.5 * value)
                }
                // The square of a binary is linear, which the general path knows.
                None if columns[first].integer => return None,
                None => _ = cone.add_square(value, &Affine::column(first)).ok()?,
            }
        }
        cone.add_quadratic(&linked, &matrix).ok()?;
        cone.validate(columns).is_ok().then_some(cone)
    }
}

impl Model {
    /// Adds the cones that quadratic rows state, and says for each row how much of it the model then holds.
    ///
    /// Bounds and linear rows tell the sign of a head and define auxiliary columns, so add them first. The model may
    /// also gain rows and columns, after those that it has. A matrix that rounding left slightly indefinite is taken as
    /// [`Cone::add_quadratic`](crate::Cone::add_quadratic) takes it.
    ///
    /// ```
    /// use polycut::{Affine, Column, Held, Model, QuadraticRow};
    ///
    /// // 9 x² + 16 y² − z² ≤ 0 is a cone, since z ≥ 0.
    /// let mut model = Model::default();
    /// let (x, y) = (model.add_column(Column::binary(-4.0))?, model.add_column(Column::binary(-3.0))?);
    /// let z = model.add_column(Column::continuous(1.0, 0.0, f64::INFINITY))?;
    /// let squares = [(x, x, 9.0), (y, y, 16.0), (z, z, -1.0)];
    /// let row = QuadraticRow::new(f64::NEG_INFINITY, Affine::default(), squares, 0.0);
    /// assert_eq!(model.add_quadratic_rows(&[row])?, [Held::Fully]);
    /// assert_eq!(model.inspect()[0].binaries, 2);
    /// # Ok::<(), polycut::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a column does not exist, a coefficient is not finite, or a side is NaN or infinite on the wrong side. Nothing
    /// is added then.
    pub fn add_quadratic_rows(&mut self, rows: &[QuadraticRow]) -> Result<Vec<Held>> {
        let checked = rows.iter().enumerate().map(|(index, row)| row.checked(index, self.columns.len()));
        let constraints = checked.collect::<Result<Vec<_>>>()?;
        let held = add_all(self, &constraints, true);
        let whole = rows.iter().zip(&held).filter(|it| *it.1 == Held::Fully);
        self.written.extend(whole.map(|(row, _)| Arc::new(Written::Quadratic(row.0.clone()))));
        self.note_premises(true);
        Ok(held)
    }

    /// Adds `Σ value · x[first] · x[second]` to the objective, from `(first, second, value)` triples in any order. Set the
    /// objective's direction first. The model gains a column for the sum and maybe others, after those that it has.
    ///
    /// # Errors
    /// If a column does not exist, a coefficient is not finite, or the sum is not convex, or in a maximisation not
    /// concave. Nothing is added then.
    pub fn add_quadratic_objective(
        &mut self,
        products: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<()> {
        let (sign, width) = (self.sense.sign(), self.columns.len());
        let products = products.into_iter().map(|(first, second, value)| (first, second, sign * value));
        let row = QuadraticRow::new(f64::NEG_INFINITY, Affine::default(), products, 0.0);
        row.validate(0, width)?;
        let sum = self.add_column(Column::continuous(sign, f64::NEG_INFINITY, f64::INFINITY))?;
        let row = QuadraticRow(Quadratic { linear: Affine::term(sum, -1.0), ..row.0 });
        let (rows, cones) = (self.rows.len(), self.cones.len());
        let constraint = || row.checked(0, width + 1);
        let cone = match row.dense_cone(&self.columns, sum) {
            None => self.cone_without_premises(constraint()?),
            dense => dense,
        };
        let has_premises = cone.is_none();
        self.cones.extend(cone);
        if has_premises
            && let [Held::Not(reason) | Held::Partly(reason)] = add_all(self, &[constraint()?], true)[..]
        {
            self.columns.truncate(width);
            self.rows.truncate(rows);
            self.cones.truncate(cones);
            return Err(Error::Unsupported(format!("the quadratic objective is refused: {reason}")));
        }
        self.note_premises(has_premises);
        self.written.push(Arc::new(Written::Quadratic(row.0)));
        Ok(())
    }

    /// The one cone that states a constraint whatever the rows and the continuous columns' bounds are, so that both may change.
    fn cone_without_premises(&self, constraint: Algebraic) -> Option<Cone> {
        let free = Column::continuous(0.0, f64::NEG_INFINITY, f64::INFINITY);
        let columns = self.columns.iter().map(|&column| if column.integer { column } else { free }).collect();
        let mut bare = Self { columns, ..Self::default() };
        let is_held = add_all(&mut bare, &[constraint], true) == [Held::Fully];
        bare.cones.pop().filter(|_| is_held && bare.cones.is_empty() && bare.rows.is_empty())
    }
}

/// Appends the cones of the constraints, with the columns and rows that sums of several cones need. The constraints
/// must use only columns that exist.
pub(crate) fn add_algebraic(model: &mut Model, constraints: &[Algebraic]) -> Vec<Held> {
    add_all(model, constraints, false)
}

type Side = std::result::Result<Recognised, Reason>;

/// With `is_final`, a side that is not recognised gets the last resort, since the caller has no other way to take it.
fn add_all(model: &mut Model, constraints: &[Algebraic], is_final: bool) -> Vec<Held> {
    let mut context = Context::without_host(model);
    for constraint in constraints {
        constraint.sides().for_each(|(sign, side)| context.learn(&constraint.expression, sign, side));
    }
    let sides_of = |constraint: &Algebraic| {
        let mut all = |is_last_resort: bool| -> Vec<Side> {
            context.is_last_resort = is_last_resort;
            constraint
                .sides()
                .map(|(sign, side)| recognise(&constraint.expression, sign, side, &context))
                .collect()
        };
        let sides = all(false);
        if is_final && sides.iter().all(Side::is_err) { all(true) } else { sides }
    };
    let found: Vec<_> = constraints.iter().map(sides_of).collect();
    found.into_iter().map(|sides| add_sides(model, sides)).collect()
}

fn add_sides(model: &mut Model, sides: Vec<Side>) -> Held {
    let (mut has_any, mut lack) = (false, None);
    for side in sides {
        match side.and_then(|found| add_statement(model, &found.statement).map(|()| found.is_equivalent)) {
            Ok(true) => has_any = true,
            Ok(false) => (has_any, lack) = (true, lack.or(Some(ONLY_IMPLIED))),
            Err(reason) => lack = lack.or(Some(reason)),
        }
    }
    lack.map_or(Held::Fully, if has_any { Held::Partly } else { Held::Not })
}

/// Adds all of a statement or nothing.
fn add_statement(model: &mut Model, statement: &Statement) -> std::result::Result<(), Reason> {
    let width = model.columns.len();
    let (cones, row) = statement.cones(width);
    let heads = if row.is_some() { cones.len() } else { 0 };
    if (width + heads).max(model.rows.len() + 1) > MAX_DIMENSION {
        return Err("the model has no room for its columns and rows");
    }
    model.columns.resize(width + heads, Column::continuous(0.0, 0.0, f64::INFINITY));
    let is_valid = cones.iter().all(|cone| cone.validate(&model.columns).is_ok())
        && row.iter().all(|form| form.validate(width + heads).is_ok());
    if !is_valid {
        model.columns.truncate(width);
        return Err("its cone has a number above 1e20, or needs a variable to be binary by its own bounds");
    }
    model.rows.extend(row.map(|form| Row::at_most(form, 0.0)));
    model.cones.extend(cones);
    Ok(())
}
