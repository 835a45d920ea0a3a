//! The continuous relaxation of a model, solved by Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::cone::{Affine, Head};
use crate::detect::written_terms;
use crate::model::Model;
use crate::tolerance::SUBPROBLEM;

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

/// Forms that lie in a product of cones.
#[derive(Default)]
struct Program {
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
    constants: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Program {
    fn push(&mut self, form: &Affine) {
        for &(column, value) in &form.terms {
            self.rows.push(self.constants.len());
            self.columns.push(column);
            self.values.push(-value);
        }
        self.constants.push(form.constant);
    }

    fn require(&mut self, lower: f64, form: &Affine, upper: f64) {
        let shifted =
            |sign: f64, side: f64| Affine { constant: form.constant - side, ..form.clone() }.scaled(sign);
        if lower == upper {
            self.push(&shifted(1.0, lower));
            self.cones.push(SupportedConeT::ZeroConeT(1));
            return;
        }
        for (sign, side) in [(1.0, lower), (-1.0, upper)].into_iter().filter(|(_, side)| side.is_finite()) {
            self.push(&shifted(sign, side));
            self.cones.push(SupportedConeT::NonnegativeConeT(1));
        }
    }
}

/// Minimises a model whose columns have a size near 1, ignoring integrality.
pub(crate) fn solve_relaxation(model: &Model, seconds: f64) -> Convex {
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
        let scale = 1.0
            / crate::cone::power_of_two(
                terms.iter().fold(head.size(&ones), |size, term| size.max(term.size(&ones))),
            );
        std::iter::once(&head).chain(&terms).for_each(|form| program.push(&form.scaled(scale)));
        program.cones.push(SupportedConeT::SecondOrderConeT(terms.len() + 1));
    }
    // Clarabel needs a row and a column.
    program.require(0.0, &Affine::constant(1.0), f64::INFINITY);
    program.require(0.0, &Affine::column(width), 0.0);
    let costs: Vec<f64> = model.columns.iter().map(|column| column.cost).chain([0.0]).collect();
    let Program { rows, columns, values, constants, cones } = program;
    let matrix = CscMatrix::new_from_triplets(constants.len(), width + 1, rows, columns, values);
    let attempt = |tolerance: f64| {
        let (tol_feas, tol_gap_abs, tol_gap_rel) = (tolerance, tolerance, tolerance);
        let settings = DefaultSettings {
            verbose: false,
            time_limit: seconds,
            tol_feas,
            tol_gap_abs,
            tol_gap_rel,
            ..Default::default()
        };
        let quadratic = CscMatrix::zeros((width + 1, width + 1));
        let mut solver =
            DefaultSolver::new(&quadratic, &costs, &matrix, &constants, &cones, settings).ok()?;
        solver.solve();
        let solution = solver.solution;
        match solution.status {
            SolverStatus::Solved => {
                let point = solution
                    .x
                    .iter()
                    .zip(&model.columns)
                    .map(|(value, it)| value.max(it.lower).min(it.upper))
                    .collect();
                Some(Convex::Solved { point, bound: solution.obj_val_dual })
            }
            SolverStatus::PrimalInfeasible => Some(Convex::Infeasible),
            SolverStatus::DualInfeasible => Some(Convex::Unbounded),
            _ => None,
        }
    };
    [0.1 * SUBPROBLEM, 10.0 * SUBPROBLEM].into_iter().find_map(attempt).unwrap_or(Convex::Failed)
}
