//! A model as blocks, and the forms that get a price: its long rows, the objective, and the body of each cone.

use std::sync::Arc;

use crate::blocks::{Blocks, Curve, MAX_COLUMNS, Matrix, Powers, Separable};
use crate::cone::{Affine, Column, ConeStructure, Row};
use crate::detect::{Amounts, Problem, Switched, multiple_of_literal};
use crate::relax::cones::Cones;
use crate::relax::offer::{Refusal, Subject};
use crate::relax::range::Range;
use crate::tolerance::NOISE;

/// The cones that are no power of one block, each of which is a price or a range to split.
const MAX_CONES: usize = 32;

#[derive(Debug, Clone, Copy)]
pub(super) struct LongRow {
    pub lower: f64,
    pub upper: f64,
    /// The typical size of one block's term.
    pub norm: f64,
    /// Whether it has nothing but integers with two values, as a limit on the number of names does.
    pub is_count: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Price {
    Cost(f64),
    /// The row that says `secant(body) ≤ limit`. Its own form is the limit, negated.
    Row(usize),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Body {
    pub constant: f64,
    pub root: Option<Range>,
    pub price: Price,
}

pub(super) struct Program {
    pub problem: Arc<Problem>,
    pub blocks: Blocks,
    /// Its forms are the rows, the objective and the bodies, without their constants.
    pub matrix: Matrix,
    pub rows: Vec<LongRow>,
    pub offset: f64,
    pub bodies: Vec<Body>,
    pub cones: Cones,
    powers: Powers,
    homes: Vec<Option<usize>>,
    /// The number of columns, with those for squares and factors.
    pub width: usize,
    /// The number of short rows with an integer that fit in no block, and the columns of the shortest.
    pub logic_rows: usize,
    pub shortest_row: Vec<usize>,
    /// The rows that only count binaries.
    pub counts: Vec<usize>,
    /// The mean number of a block's coefficients in the forms.
    pub entries_per_block: f64,
    /// The values of the model's columns that are in no block, and zero for the others.
    pub idle_point: Vec<f64>,
}

impl Program {
    /// Fails with the reason why the model has none.
    pub fn new(Subject { problem, cones, stop, .. }: &Subject) -> Result<Self, Refusal> {
        let (model, bounds) = (&problem.copies, problem.copies.implied_bounds());
        let powers = Powers::find(model, cones);
        let kept: Vec<usize> = (0..cones.len()).filter(|&cone| !powers.is_replaced[cone]).collect();
        let structures: Vec<&ConeStructure> = kept.iter().map(|&cone| cones[cone]).collect();
        // A cone `y² ≤ v x` is the plain square of `y`, and rows that switch `y` off.
        let has_perspectives = structures
            .iter()
            .any(|cone| cone.head.forms().any(|it| multiple_of_literal(it, model).is_some()));
        let amounts = Amounts::new(model, has_perspectives);
        let switched = |column: usize| {
            amounts.switched(column).filter(|_| (bounds[column].1 - bounds[column].0).is_finite())
        };
        let switch_of = |column: usize| switched(column).map(|it| it.literal);
        let mut cones = Cones::new(model, &bounds, &structures, switch_of, MAX_CONES)?.plain()?;
        for head in &mut cones.free_heads {
            head.cone = kept[head.cone];
            if powers.curves.iter().any(|curve| curve.base.coefficient(head.column) != 0.0) {
                return Err("the head of a cone has both a cost and a power".into());
            }
        }

        // A row that the bounds imply would only be given a price in vain.
        let can_bind = |row: &Row| {
            let (least, most) = row.form.range(|column| model.bounds_of(column));
            let room = NOISE * row.form.size(&problem.checker.units);
            let lower = if least < row.lower - room { row.lower } else { f64::NEG_INFINITY };
            let upper = if most > row.upper + room { row.upper } else { f64::INFINITY };
            (lower.is_finite() || upper.is_finite()).then(|| Row { form: row.form.clone(), lower, upper })
        };
        // An infinite bound would turn the least inaccuracy of a price into no bound at all. What the rows imply takes its
        // place, moved out so that it never binds.
        let finite = |((own, (least, most)), unit): ((&Column, &(f64, f64)), &f64)| {
            let room = if own.integer { 2.0 } else { *unit };
            let round = |bound: f64| if own.integer { bound.round() } else { bound };
            let lower = if own.lower.is_finite() { own.lower } else { round(least - room) };
            Column {
                lower,
                upper: if own.upper.is_finite() { own.upper } else { round(most + room) },
                ..*own
            }
        };
        let mut separable = Separable {
            columns: model.columns.iter().zip(&bounds).zip(&problem.checker.units).map(finite).collect(),
            units: problem.checker.units.clone(),
            rows: model.rows.iter().chain(&powers.rows).filter_map(can_bind).collect(),
            curves: powers.curves.clone(),
            priced: vec![cones.objective.clone()],
            keeps_ranges: false,
        };
        for head in cones.free_heads.iter().filter(|_| has_perspectives) {
            for column in model.cones[head.cone].squared_forms().flat_map(Affine::columns) {
                let Some(Switched { literal, rows, .. }) = switched(column) else { continue };
                for (sign, end) in [(-1.0, bounds[column].0), (1.0, bounds[column].1)] {
                    let form = Affine::term(column, sign).plus(-sign * end, &literal.form());
                    let is_known = |&row: &usize| {
                        model.rows[row].sides().any(|(own, side)| {
                            let row = &model.rows[row].form;
                            own * sign * row.coefficient(column) > 0.0
                                && side <= own * row.coefficient(literal.column) * literal.zero
                        })
                    };
                    separable.rows.extend(
                        (sign * end > 0.0 && !rows.iter().any(is_known)).then(|| Row::at_most(form, 0.0)),
                    );
                }
            }
        }
        for cone in &cones.limited {
            let mut terms = cone.linear.terms.clone();
            for square in &cone.squares {
                let column = separable.add_column((0.0, f64::INFINITY), 1.0);
                separable.curves.push(Curve { column, base: square.clone(), power: 2.0 });
                terms.push((column, 1.0));
            }
            separable.priced.push(Affine::new(terms, cone.linear.constant));
        }
        let limits = cones.limited.iter().filter(|cone| cone.cost.is_none());
        separable.priced.extend(limits.map(|cone| cone.limit.scaled(-1.0)));
        let blocks = Blocks::find(&mut separable, &|| stop.is_due()).ok_or("the time is up")?;

        let Separable { columns, units, mut rows, mut priced, .. } = separable;
        let first_limit = rows.len();
        rows.extend(
            priced.drain(1 + cones.limited.len()..).map(|form| Row::new(f64::NEG_INFINITY, form, 0.0)),
        );
        let mut limit_rows = first_limit..;
        let bodies: Vec<Body> = (cones.limited.iter())
            .map(|cone| Body {
                constant: cone.linear.constant,
                root: cone.root,
                price: cone
                    .cost
                    .map_or_else(|| Price::Row(limit_rows.next().unwrap_or_default()), Price::Cost),
            })
            .collect();
        let matrix = Matrix::new(columns.len(), &rows, priced.iter().map(|form| (form, 1.0)));
        let long_row = |(index, row): (usize, &Row)| {
            let sizes = row.form.terms.iter().map(|&(column, value)| (value * units[column]).abs());
            let norm = (sizes.map(f64::ln).sum::<f64>() / row.form.terms.len() as f64).exp();
            LongRow {
                lower: row.lower,
                upper: row.upper,
                norm: [norm, row.upper.abs(), 1.0].into_iter().find(|it| it.is_normal()).unwrap_or(1.0),
                is_count: index < first_limit
                    && row.form.columns().all(|column| columns[column].is_two_valued()),
            }
        };
        let is_logic = |row: &&Row| {
            row.form.terms.len() <= MAX_COLUMNS
                && row.form.columns().any(|it| columns[it].integer)
                && row.form.columns().all(|it| it < model.columns.len())
        };
        let logic = rows[..first_limit].iter().filter(is_logic);
        let logic_rows = logic.clone().count();
        let shortest = logic.min_by_key(|row| row.form.terms.len());
        let shortest_row = shortest.into_iter().flat_map(|row| row.form.columns()).collect();
        let rows: Vec<LongRow> = rows.iter().enumerate().map(long_row).collect();
        let mut idle_point: Vec<f64> =
            columns.iter().map(|column| 0.0_f64.max(column.lower).min(column.upper)).collect();
        blocks.columns.iter().for_each(|&column| idle_point[column] = 0.0);
        idle_point.truncate(model.columns.len());
        let mut homes = vec![None; columns.len()];
        for block in 0..blocks.blocks.len() {
            blocks.columns_of(block).iter().for_each(|&column| homes[column] = Some(block));
        }
        let entries: usize = blocks.columns.iter().map(|&column| matrix.column(column).len()).sum();
        Ok(Self {
            problem: Arc::clone(problem),
            logic_rows,
            shortest_row,
            counts: (0..rows.len()).filter(|&row| rows[row].is_count).collect(),
            entries_per_block: entries as f64 / blocks.blocks.len().max(1) as f64,
            blocks,
            rows,
            matrix,
            offset: cones.objective.constant,
            bodies,
            cones,
            powers,
            homes,
            width: columns.len(),
            idle_point,
        })
    }

    /// The objective's place among the forms. The bodies follow it.
    pub fn objective(&self) -> usize {
        self.rows.len()
    }

    pub fn forms(&self) -> usize {
        self.matrix.signs.len()
    }

    pub fn block_of(&self, column: usize) -> Option<usize> {
        self.homes[column]
    }

    /// Makes a solver's integral point one of the model.
    pub fn finish(&self, point: &mut [f64]) {
        self.powers.complete(point);
        self.cones.finish(&self.problem, point);
    }
}
