//! The continuous relaxation of a model, solved by Clarabel. Its bound and its infeasibility are proved from the
//! multipliers, whatever Clarabel's status says.

use std::ops::Range;

use clarabel::algebra::{CscMatrix, FloatT};
use clarabel::solver::{
    DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, SolverStatus, SupportedConeT,
};

use super::quadruple::Quadruple;
use crate::cone::{Affine, Bounds, Head, Row, Rows, power_of_two};
use crate::detect::written_terms;
use crate::dual_bound::{Proof, double, number, prove_without_noise};
use crate::model::Model;
use crate::stop::Stop;
use crate::tolerance::{FAR_BOUND, FEASIBILITY, SUBPROBLEM};

/// The outcome of solving a continuous conic problem.
pub(crate) enum Convex {
    Solved {
        /// Near the optimum if the bound is near its value. It need not be feasible.
        point: Vec<f64>,
        /// Proven, and without the model's constant. It may be minus infinity.
        bound: f64,
    },
    Infeasible,
    /// There is an improving ray; there may be no feasible point.
    Unbounded,
    Failed,
}

/// The arithmetic of the interior-point method.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Precision {
    Double,
    /// Pairs of doubles, with 32 digits and at some fifty times the cost. They leave room for a penalty of 10⁸ beside a
    /// bound of 10⁸, so that no scaling has to be right.
    Quadruple,
}

impl Precision {
    /// The cheaper one first.
    pub const ALL: [Self; 2] = [Self::Double, Self::Quadruple];

    /// Clarabel's tolerance on feasibility and on the gap.
    fn tolerance(self) -> f64 {
        if self == Self::Double { 0.1 * SUBPROBLEM } else { 1e-22 }
    }
}

/// A model that is infeasible by less than the tolerance is widened by this share, so that its solutions pass the check.
const WIDENING: f64 = 0.5 * FEASIBILITY;
/// A value this many tolerances from a bound is moved onto it, if the bound's multiplier says that it is tight.
const SNAPPED_TOLERANCES: f64 = 100.0;

/// Each constraint says that some consecutive forms lie in a cone.
#[derive(Default)]
struct Program {
    cones: Vec<(SupportedConeT<f64>, Range<usize>)>,
    /// Each form as the row `form = 0`, which is how its multiplier enters a proof.
    forms: Rows,
    /// The forms that are bounds of columns come first.
    bound_count: usize,
    /// Whether constraints with a far constant are left out. In doubles they would bury all others.
    skips_far: bool,
}

/// What Clarabel ended with: a point and multipliers, or a certificate.
struct Iterate<T> {
    status: SolverStatus,
    point: Vec<f64>,
    multipliers: Vec<T>,
}

impl Program {
    /// `widening` is the share of their size by which the sides of rows and the heads of cones are moved out.
    fn new(model: &Model, skips_far: bool, widening: f64) -> Self {
        let mut program = Self { skips_far, ..Self::default() };
        for (index, column) in model.columns.iter().enumerate() {
            program.require(column.lower, &Affine::column(index), column.upper);
        }
        program.bound_count = program.forms.len();
        let moved =
            |side: f64, sign: f64| if side.is_finite() { side + sign * widening * side.abs() } else { side };
        model
            .rows
            .iter()
            .for_each(|row| program.require(moved(row.lower, -1.0), &row.form, moved(row.upper, 1.0)));
        let ones = vec![1.0; model.columns.len()];
        for cone in &model.cones {
            let (constants, mut terms): (Vec<_>, Vec<_>) =
                written_terms(cone, &model.columns).into_iter().partition(Affine::is_constant);
            let constant = constants.iter().map(|term| term.constant.powi(2)).sum::<f64>().sqrt();
            terms.extend((constant > 0.0).then(|| Affine::constant(constant)));
            if terms.is_empty() {
                let open = cone.head.forms().filter(|form| form.range(|it| model.bounds_of(it)).0 < 0.0);
                open.for_each(|form| program.require(0.0, form, f64::INFINITY));
                continue;
            }
            terms.iter_mut().filter(|_| widening > 0.0).for_each(|term| *term = term.scaled(1.0 - widening));
            let head = match &cone.head {
                Head::Ordinary(z) => z.clone(),
                Head::Rotated(w, z) => {
                    let balance = power_of_two((z.size(&ones) / w.size(&ones)).sqrt());
                    let half = |sign: f64| w.scaled(0.5 * balance).plus(sign * 0.5 / balance, z);
                    terms.push(half(-1.0));
                    half(1.0)
                }
            };
            // Dividing by a constant would make all coefficients tiny where that constant is far.
            let slope = |form: &Affine| form.terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
            let scale = 1.0 / power_of_two(terms.iter().map(slope).fold(slope(&head), f64::max));
            let forms: Vec<_> = std::iter::once(&head).chain(&terms).map(|form| form.scaled(scale)).collect();
            program.push(SupportedConeT::SecondOrderConeT(forms.len()), forms);
        }
        // Clarabel needs at least one row.
        program.require(0.0, &Affine::constant(1.0), f64::INFINITY);
        program
    }

    fn push(&mut self, cone: SupportedConeT<f64>, forms: Vec<Affine>) {
        let (first, rest) = (self.forms.len(), forms[1..].iter().map(|form| form.constant.abs()));
        let room = forms[0].constant - rest.sum::<f64>();
        if !self.skips_far || matches!(cone, SupportedConeT::ZeroConeT(_)) || room <= FAR_BOUND {
            forms.into_iter().for_each(|form| self.forms.push_row(&Row::new(0.0, form, 0.0)));
            self.cones.push((cone, first..self.forms.len()));
        }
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

    fn iterate<T: FloatT>(&self, costs: &[f64], precision: Precision, stop: &Stop) -> Option<Iterate<T>> {
        let Rows { starts, columns, values, lower, .. } = &self.forms;
        let rows = starts.windows(2).enumerate().flat_map(|(row, ends)| (ends[0]..ends[1]).map(move |_| row));
        let columns = columns.iter().map(|&column| column as usize).collect();
        let negated = |numbers: &[f64]| numbers.iter().map(|&it| number(-it)).collect::<Vec<T>>();
        // Clarabel needs at least one column.
        let costs: Vec<T> =
            costs.iter().chain(costs.is_empty().then_some(&0.0)).map(|&it| number(it)).collect();
        let matrix =
            CscMatrix::new_from_triplets(lower.len(), costs.len(), rows.collect(), columns, negated(values));
        let cone = |(cone, _): &(SupportedConeT<f64>, _)| match *cone {
            SupportedConeT::ZeroConeT(size) => SupportedConeT::ZeroConeT(size),
            SupportedConeT::SecondOrderConeT(size) => SupportedConeT::SecondOrderConeT(size),
            _ => SupportedConeT::NonnegativeConeT(1),
        };
        let cones: Vec<SupportedConeT<T>> = self.cones.iter().map(cone).collect();
        let (quadratic, settings) = (CscMatrix::zeros((costs.len(), costs.len())), settings(precision));
        (!stop.is_due()).then_some(())?;
        let mut solver =
            DefaultSolver::new(&quadratic, &costs, &matrix, &negated(lower), &cones, settings).ok()?;
        let polled = Some(stop.clone()).filter(|stop| !stop.is_due())?;
        solver.set_termination_callback(move |_: &_| polled.is_due());
        solver.solve();
        let DefaultSolution { status, x, z, .. } = solver.solution;
        let is_finite = x.iter().chain(&z).all(|value| value.is_finite());
        is_finite.then(|| Iterate { status, point: x.into_iter().map(double).collect(), multipliers: z })
    }

    /// The bound on these costs that the multipliers prove. The columns' own bounds need no multipliers.
    fn prove<T: FloatT>(
        &self,
        model: &Model,
        costs: &[f64],
        point: &[f64],
        mut multipliers: Vec<T>,
    ) -> Proof {
        multipliers[..self.bound_count].fill(T::zero());
        let signed = || self.cones.iter().filter(|it| !matches!(it.0, SupportedConeT::ZeroConeT(_)));
        for (_, forms) in signed() {
            let norm = multipliers[forms.start + 1..forms.end]
                .iter()
                .fold(T::zero(), |sum, &it| sum + it * it)
                .sqrt();
            let rounding = T::epsilon() * number(forms.len() as f64);
            multipliers[forms.start] = multipliers[forms.start].max(norm + rounding * norm);
        }
        // Without the multiplier of its head, those of a cone's other forms prove nothing.
        let forget = |proof: &Proof, multipliers: &mut [T]| {
            for forms in self.cones.iter().map(|it| it.1.clone()) {
                let is_all = proof.doubts(self.forms.row(forms.start));
                forms
                    .filter(|&it| is_all || proof.doubts(self.forms.row(it)))
                    .for_each(|it| multipliers[it] = T::zero());
            }
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            model.columns.iter().map(|it| (it.lower, it.upper)).unzip();
        let at = (Bounds { lower: &lower, upper: &upper }, point, 10.0 * SUBPROBLEM);
        prove_without_noise((costs, &mut Vec::new()), (self.forms.iter(), &mut multipliers), at, forget)
    }

    /// An interior point stays off its tight bounds, which a large cost makes dear.
    fn snap<T: FloatT>(&self, Iterate { point, multipliers, .. }: &mut Iterate<T>, precision: Precision) {
        for (bound, &multiplier) in self.forms.iter().zip(&*multipliers).take(self.bound_count) {
            let (column, value) = (bound.columns[0] as usize, bound.lower / bound.values[0]);
            if (point[column] - value).abs()
                < double(multiplier).min(SNAPPED_TOLERANCES * precision.tolerance())
            {
                point[column] = value + 0.0;
            }
        }
    }
}

fn settings<T: FloatT>(precision: Precision) -> DefaultSettings<T> {
    let tolerance: T = number(precision.tolerance());
    let (tol_feas, tol_gap_abs, tol_gap_rel) = (tolerance, tolerance, tolerance);
    let usual = DefaultSettings { verbose: false, tol_feas, tol_gap_abs, tol_gap_rel, ..Default::default() };
    if precision == Precision::Double {
        return usual;
    }
    // Twice the digits allow the square of what suits doubles.
    let squared = |usual: T| usual * usual;
    DefaultSettings {
        tol_infeas_rel: tolerance,
        static_regularization_constant: tolerance,
        dynamic_regularization_eps: squared(usual.dynamic_regularization_eps),
        dynamic_regularization_delta: squared(usual.dynamic_regularization_delta),
        iterative_refinement_reltol: squared(usual.iterative_refinement_reltol),
        iterative_refinement_abstol: squared(usual.iterative_refinement_abstol),
        ..usual
    }
}

/// The multipliers at the least cost, for groups of forms. One form is at least zero, or zero if it is marked so. Several are in a
/// cone, with its head first. A group without a column has none.
pub(super) fn multipliers(
    groups: impl Iterator<Item = (Vec<Affine>, bool)>,
    costs: &[f64],
    stop: &Stop,
) -> Option<Vec<Vec<f64>>> {
    let (mut program, mut places) = (Program { skips_far: true, ..Program::default() }, Vec::new());
    for (forms, is_equality) in groups {
        let scale = 1.0
            / power_of_two(forms.iter().flat_map(|it| &it.terms).map(|it| it.1.abs()).fold(0.0, f64::max));
        let cone = match forms.len() {
            1 if is_equality => SupportedConeT::ZeroConeT(1),
            1 => SupportedConeT::NonnegativeConeT(1),
            size => SupportedConeT::SecondOrderConeT(size),
        };
        let first = program.forms.len();
        if !forms.iter().all(Affine::is_constant) {
            program.push(cone, forms.iter().map(|form| form.scaled(scale)).collect());
        }
        places.push((first..program.forms.len(), scale));
    }
    program.require(0.0, &Affine::constant(1.0), f64::INFINITY);
    let Iterate { status, multipliers, .. } = program.iterate::<f64>(costs, Precision::Double, stop)?;
    let own = |(span, scale): (Range<usize>, f64)| multipliers[span].iter().map(|it| scale * it).collect();
    matches!(status, SolverStatus::Solved | SolverStatus::AlmostSolved)
        .then(|| places.into_iter().map(own).collect())
}

/// The relaxation in the cheapest precision that proves something.
pub(crate) fn solve_relaxation_surely(model: &Model, stop: &Stop) -> Convex {
    let is_open =
        |answer: &Convex| matches!(answer, Convex::Failed | Convex::Solved { bound: f64::NEG_INFINITY, .. });
    let mut answers = Precision::ALL.into_iter().map(|precision| solve_relaxation(model, precision, stop));
    answers.find(|answer| !is_open(answer)).unwrap_or(Convex::Failed)
}

/// Minimises over the continuous relaxation of a model. Its columns should be scaled to a typical size near 1.
pub(crate) fn solve_relaxation(model: &Model, precision: Precision, stop: &Stop) -> Convex {
    match precision {
        Precision::Double => solve::<f64>(model, precision, 0.0, stop),
        Precision::Quadruple => solve::<Quadruple>(model, precision, 0.0, stop),
    }
}

fn solve<T: FloatT>(model: &Model, precision: Precision, widening: f64, stop: &Stop) -> Convex {
    let program = Program::new(model, precision == Precision::Double, widening);
    let costs: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
    let Some(mut iterate) = program.iterate::<T>(&costs, precision, stop) else { return Convex::Failed };
    match iterate.status {
        SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
            let largest =
                iterate.multipliers.iter().fold(T::min_positive_value(), |most, it| it.abs().max(most));
            let ray = iterate.multipliers.iter().map(|&multiplier| multiplier / largest).collect();
            let zeros = vec![0.0; costs.len()];
            match program.prove(model, &zeros, &zeros, ray) {
                proof if proof.shows_infeasibility() || (proof.bound > 0.0 && widening > 0.0) => {
                    Convex::Infeasible
                }
                proof if proof.bound > 0.0 => solve::<T>(model, precision, WIDENING, stop),
                _ => Convex::Failed,
            }
        }
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
            if model.has_improving_ray(&iterate.point) { Convex::Unbounded } else { Convex::Failed }
        }
        _ => {
            program.snap(&mut iterate, precision);
            let inside =
                iterate.point.iter().zip(&model.columns).map(|(value, it)| value.max(it.lower).min(it.upper));
            let point: Vec<f64> = inside.collect();
            let bound = program.prove(model, &costs, &point, iterate.multipliers).bound;
            Convex::Solved { point, bound: if bound.is_nan() { f64::NEG_INFINITY } else { bound } }
        }
    }
}
