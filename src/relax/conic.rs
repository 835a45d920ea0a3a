//! The continuous relaxation of a model, solved by Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::cone::{Affine, Head, power_of_two};
use crate::detect::written_terms;
use crate::model::Model;
use crate::stop::Stop;
use crate::tolerance::{FEASIBILITY, SUBPROBLEM};

/// The outcome of solving a continuous conic problem.
pub(crate) enum Convex {
    Solved {
        point: Vec<f64>,
        /// The dual objective, without the model's constant.
        bound: f64,
    },
    Infeasible,
    /// There is an improving ray; there may be no feasible point.
    Unbounded,
    Failed,
}

/// A constraint with a larger constant is left out at first, and added only if the result depends on it. Such constants
/// make Clarabel wrongly report a model as infeasible or unbounded.
const LARGE_CONSTANT: f64 = 1e6;
/// When a left-out constraint has to be added, so are all whose constant is at most this many times as large.
const CONSTANT_LIMIT_STEP: f64 = 1e3;
/// A solution is rejected if all its values are below this fraction of the unit that the problem was scaled by.
const LEAST_SCALED_VALUE: f64 = 1e-3;
/// Clarabel's feasibility and gap tolerance: a tight one first, and a looser one if that gives no usable answer.
const CLARABEL_TOLERANCES: [f64; 2] = [0.1 * SUBPROBLEM, 10.0 * SUBPROBLEM];
/// The largest `Σ |reduced cost · value|`, relative to `Σ |cost · value|`, at which the dual objective is trusted.
const DUAL_RESIDUAL_TOLERANCE: f64 = 10.0 * FEASIBILITY;

/// The constraint that the vector of affine expressions `forms` lies in `cone`.
struct Constraint {
    cone: SupportedConeT<f64>,
    forms: Vec<Affine>,
}

impl Constraint {
    fn largest_constant(&self) -> f64 {
        self.forms.iter().map(|form| form.constant.abs()).fold(0.0, f64::max)
    }

    fn holds(&self, point: &[f64]) -> bool {
        let norm = self.forms[1..].iter().map(|form| form.value(point).powi(2)).sum::<f64>().sqrt();
        !matches!(self.cone, SupportedConeT::ZeroConeT(_)) && norm <= self.forms[0].value(point)
    }
}

#[derive(Default)]
struct Program {
    constraints: Vec<Constraint>,
}

impl Program {
    fn push(&mut self, cone: SupportedConeT<f64>, forms: Vec<Affine>) {
        self.constraints.push(Constraint { cone, forms });
    }

    fn require(&mut self, lower: f64, form: &Affine, upper: f64) {
        let shifted =
            |sign: f64, side: f64| Affine { constant: form.constant - side, ..form.clone() }.scaled(sign);
        if lower == upper {
            return self.push(SupportedConeT::ZeroConeT(1), vec![shifted(1.0, lower)]);
        }
        for (sign, side) in [(1.0, lower), (-1.0, upper)].into_iter().filter(|(_, side)| side.is_finite()) {
            self.push(SupportedConeT::NonnegativeConeT(1), vec![shifted(sign, side)]);
        }
    }

    /// Solves without the constraints that have large constants, and adds them back as the result requires.
    fn solve(&self, costs: &[f64], stop: &Stop) -> Convex {
        let (mut limit, mut unit) = (LARGE_CONSTANT, 1.0);
        loop {
            let (included, left_out): (Vec<_>, Vec<_>) =
                self.constraints.iter().partition(|it| it.largest_constant() <= limit);
            let answer = match solve_scaled(&included, costs, 1.0, stop) {
                answer if unit == 1.0 || matches!(answer, Convex::Solved { .. }) => answer,
                _ => solve_scaled(&included, costs, unit, stop),
            };
            let matters = |constraint: &&Constraint| match &answer {
                Convex::Solved { point, .. } => !constraint.holds(point),
                Convex::Infeasible => false,
                Convex::Unbounded | Convex::Failed => true,
            };
            let Some(largest_constant) =
                left_out.into_iter().filter(matters).map(Constraint::largest_constant).reduce(f64::min)
            else {
                // If the unit is far larger than the solution, Clarabel's absolute tolerance does not make it accurate.
                return match answer {
                    Convex::Solved { point, .. }
                        if point.iter().all(|value| value.abs() < LEAST_SCALED_VALUE * unit)
                            && unit > 1.0 =>
                    {
                        Convex::Failed
                    }
                    answer => answer,
                };
            };
            (limit, unit) = (CONSTANT_LIMIT_STEP * largest_constant, power_of_two(largest_constant));
        }
    }
}

/// Solves with the substitution `x = unit · x'`, which divides all constants by `unit`. The result is in terms of `x`.
fn solve_scaled(constraints: &[&Constraint], costs: &[f64], unit: f64, stop: &Stop) -> Convex {
    let (mut rows, mut columns, mut values, mut constants) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for form in constraints.iter().flat_map(|it| &it.forms) {
        for &(column, value) in &form.terms {
            rows.push(constants.len());
            columns.push(column);
            values.push(-value);
        }
        constants.push(form.constant / unit);
    }
    let cones: Vec<_> = constraints.iter().map(|it| it.cone.clone()).collect();
    let matrix = CscMatrix::new_from_triplets(constants.len(), costs.len(), rows, columns, values);
    let attempt = |tolerance: f64| {
        (!stop.is_due()).then_some(())?;
        let (tol_feas, tol_gap_abs, tol_gap_rel) = (tolerance, tolerance, tolerance);
        let settings =
            DefaultSettings { verbose: false, tol_feas, tol_gap_abs, tol_gap_rel, ..Default::default() };
        let quadratic = CscMatrix::zeros((costs.len(), costs.len()));
        let mut solver = DefaultSolver::new(&quadratic, costs, &matrix, &constants, &cones, settings).ok()?;
        let stop = Some(stop.clone()).filter(|stop| !stop.is_due())?;
        solver.set_termination_callback(move |_: &_| stop.is_due());
        solver.solve();
        let solution = solver.solution;
        match solution.status {
            SolverStatus::Solved if is_proven(&matrix, costs, &solution.x, &solution.z) => {
                let point = solution.x.iter().map(|value| value * unit).collect();
                Some(Convex::Solved { point, bound: solution.obj_val_dual * unit })
            }
            SolverStatus::PrimalInfeasible => Some(Convex::Infeasible),
            SolverStatus::DualInfeasible => Some(Convex::Unbounded),
            _ => None,
        }
    };
    CLARABEL_TOLERANCES.into_iter().find_map(attempt).unwrap_or(Convex::Failed)
}

/// Whether the dual objective can be trusted as a bound. Clarabel checks each reduced cost against an absolute
/// tolerance, but a tiny reduced cost times a large column value can be as large as the objective. So this checks the
/// sum of those products.
fn is_proven(matrix: &CscMatrix<f64>, costs: &[f64], point: &[f64], duals: &[f64]) -> bool {
    let (mut error, mut size) = (0.0, 0.0);
    for (column, (cost, value)) in costs.iter().zip(point).enumerate() {
        let entries = matrix.colptr[column]..matrix.colptr[column + 1];
        let reduced =
            entries.fold(*cost, |sum, entry| sum + matrix.nzval[entry] * duals[matrix.rowval[entry]]);
        (error, size) = (error + (reduced * value).abs(), size + (cost * value).abs());
    }
    error <= DUAL_RESIDUAL_TOLERANCE * size + SUBPROBLEM || costs.iter().all(|&cost| cost == 0.0)
}

/// Minimises over the continuous relaxation of a model. Its columns must be scaled to a typical size near 1.
pub(crate) fn solve_relaxation(model: &Model, stop: &Stop) -> Convex {
    let width = model.columns.len();
    let ones = vec![1.0; width];
    let mut program = Program::default();
    model
        .columns
        .iter()
        .enumerate()
        .for_each(|(index, it)| program.require(it.lower, &Affine::column(index), it.upper));
    model.rows.iter().for_each(|row| program.require(row.lower, &row.form, row.upper));
    for cone in &model.cones {
        let (constants, mut terms): (Vec<_>, Vec<_>) =
            written_terms(cone, &model.columns).into_iter().partition(Affine::is_constant);
        let constant = constants.iter().map(|term| term.constant.powi(2)).sum::<f64>().sqrt();
        terms.extend((constant > 0.0).then(|| Affine::constant(constant)));
        if terms.is_empty() {
            let open = cone.head.forms().filter(|form| form.range(|column| model.bounds_of(column)).0 < 0.0);
            open.for_each(|form| program.require(0.0, form, f64::INFINITY));
            continue;
        }
        let head = match &cone.head {
            Head::Ordinary(z) => z.clone(),
            Head::Rotated(w, z) => {
                let balance = Some((z.size(&ones) / w.size(&ones)).sqrt())
                    .filter(|ratio| ratio.is_normal())
                    .unwrap_or(1.0);
                let half = |sign: f64| w.scaled(0.5 * balance).plus(sign * 0.5 / balance, z);
                terms.push(half(-1.0));
                half(1.0)
            }
        };
        let size = terms.iter().fold(head.size(&ones), |size, term| size.max(term.size(&ones)));
        // Scale by the largest coefficient if a huge constant dominates the cone: dividing by that constant would make
        // all coefficients tiny.
        let slope = |form: &Affine| form.terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
        let slope = terms.iter().map(slope).fold(slope(&head), f64::max);
        let scale =
            1.0 / power_of_two(if slope > 0.0 && size > LARGE_CONSTANT * slope { slope } else { size });
        let forms = std::iter::once(&head).chain(&terms).map(|form| form.scaled(scale)).collect();
        program.push(SupportedConeT::SecondOrderConeT(terms.len() + 1), forms);
    }
    // Clarabel needs at least one row and one column, so add a dummy of each.
    program.require(0.0, &Affine::constant(1.0), f64::INFINITY);
    program.require(0.0, &Affine::column(width), 0.0);
    let costs: Vec<f64> = model.columns.iter().map(|column| column.cost).chain([0.0]).collect();
    match program.solve(&costs, stop) {
        Convex::Solved { point, bound } => {
            let inside =
                point.iter().zip(&model.columns).map(|(value, it)| value.max(it.lower).min(it.upper));
            Convex::Solved { point: inside.collect(), bound }
        }
        answer => answer,
    }
}
