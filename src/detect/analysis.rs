//! One analysis of a model, which `inspect`, the formulation, propagation and the heuristics all read.

use std::sync::Arc;

use super::amounts::{Amount, Amounts, multiple_of_literal};
use super::binaries::{linearised, structure_of, written_terms};
use super::diagonal::with_diagonal;
use super::hull::{Hull, hulls};
use super::report::ConeReport;
use super::shift::shifted;
use super::sides::SideFinder;
use super::switch::Switch;
use crate::cone::{Affine, Cone, ConeStructure, Family, Head};
use crate::model::{Checker, Model};
use crate::options::{Effort, Options};
use crate::presolve::{FOR_BOUNDS, FOR_CUTS, Postsolve, Presolved};
use crate::strengthen::PrefixBound;

/// With `strengthen.lp=auto`, the LPs that all cones together may solve to strengthen their cuts.
pub(crate) const LP_BUDGET: usize = 2000;
/// Strengthening one cut takes one LP per binary. With `auto`, a cone uses LPs only if `LP_BUDGET` suffices for this
/// many of its cuts.
const LEAST_LP_CUTS: usize = 4;

/// A model at two stages of presolve, with the same column indices. In a search all three are one model.
pub(crate) struct Problem {
    /// The model as the caller gave it. Solutions are checked against it.
    pub model: Arc<Model>,
    pub checker: Checker,
    /// The model that each cone's `structure` comes from, and how many steps of `postsolve` lead to it.
    pub copies: Arc<Model>,
    copy_depth: usize,
    /// The model after all eliminations. A head column that only one row limits is substituted: `‖y‖ ≤ z` and
    /// `a'x + z ≤ b` become `‖y‖ ≤ b − a'x`.
    pub core: Arc<Model>,
    pub postsolve: Postsolve,
    pub is_infeasible: bool,
}

impl Problem {
    /// Computes the columns that `copies` has eliminated from the others.
    pub fn restore_copies(&self, point: &mut [f64]) {
        self.postsolve.restore_from(self.copy_depth, point);
    }

    /// Those columns, each with the expression that it equals.
    pub fn definitions(&self) -> impl Iterator<Item = (usize, &Affine)> {
        self.postsolve.definitions(0..self.copy_depth)
    }
}

/// What is known about one cone.
///
/// For `√(9 x₀² + y²) ≤ z` with `y = 4 x₁`, `x₀ + x₁ ≤ 1` and `2 x₀ + z ≤ 7`:
///
/// | field | is |
/// |---|---|
/// | `structure` | `9 x₀ + 16 x₁ ≤ z²`, after substituting `y = 4 x₁` |
/// | `in_core` | `9 x₀ + 16 x₁ ≤ (7 − 2 x₀)²` |
/// | `prefix_bounds` | one, for the group `{x₀, x₁}` |
/// | `capacity` | `7 − 2 x₀` |
pub(crate) struct ConeAnalysis {
    /// The form of the cone that cuts are separated from. Unlike in `in_core`, no inequality is substituted into its
    /// head, and the diagonal of dense squares is split off into binary weights.
    pub structure: ConeStructure,
    /// The cone of `Problem::core`, for propagation and the heuristics.
    pub in_core: ConeStructure,
    /// Prefix bounds from the side constraints with a combinatorial algorithm: groups, cardinality, knapsack and path.
    pub prefix_bounds: Vec<Box<dyn PrefixBound>>,
    /// Prefix bounds from LPs or MIPs over the rows that are connected to the cone's binaries.
    pub lp_bound: Option<Box<dyn PrefixBound>>,
    /// `b − a'x`, if the cone is a chance constraint `a'x + √t ≤ b`.
    pub capacity: Option<Affine>,
    pub switch: Option<Switch>,
    /// Whether a multiple of `w` was added to the binary sum of `structure`. The report is of the sum as written.
    pub is_shifted: bool,
    /// The squares of `structure` that are of a switched amount, by their index.
    pub amounts: Vec<(usize, Amount)>,
    /// Likewise its other squares that the integers of their block bear on. Empty until `find_hulls`.
    pub hulls: Vec<(usize, Hull)>,
    pub report: ConeReport,
}

pub(crate) struct Analysis {
    pub problem: Arc<Problem>,
    /// In the order of the model's cones.
    pub cones: Vec<ConeAnalysis>,
}

impl Analysis {
    pub fn new(model: &Model, options: &Options) -> Self {
        let model = &*model.unpacked();
        let presolved = Presolved::new(model.clone(), FOR_CUTS);
        let (copies, copy_depth) = (Arc::new(presolved.model.clone()), presolved.postsolve.depth());
        let Presolved { model: core, postsolve, is_infeasible, .. } = presolved.continued(FOR_BOUNDS);
        let (checker, model, core) = (Checker::new(model), Arc::new(model.clone()), Arc::new(core));
        Self::of(Problem { model, checker, copies, copy_depth, core, postsolve, is_infeasible }, options)
    }

    /// For a model in which presolve has nothing left to do. It is shared, and not copied.
    pub fn of_presolved(model: &Arc<Model>, options: &Options) -> Self {
        let (checker, postsolve) = (Checker::new(model), Postsolve::new(model.columns.len()));
        let [model, copies, core] = [model; 3].map(Arc::clone);
        Self::of(
            Problem { model, checker, copies, copy_depth: 0, core, postsolve, is_infeasible: false },
            options,
        )
    }

    fn of(problem: Problem, options: &Options) -> Self {
        let problem = Arc::new(problem);
        let finder = SideFinder::new(&problem.copies);
        let amounts = Amounts::new(&problem.copies, options.settings.is_on(Family::Perspective));
        let cones =
            (0..problem.copies.cones.len()).map(|cone| analyse(&problem, cone, &finder, &amounts, options));
        Self { cones: cones.collect(), problem: problem.clone() }
    }

    /// Only cuts need the hulls, so a search with another node solver saves this step.
    pub fn find_hulls(&mut self, options: &Options) {
        let model = &*self.problem.copies;
        let takes_hulls = |cone: &ConeAnalysis| {
            let is_perspective =
                cone.structure.head.forms().any(|form| multiple_of_literal(form, model).is_some());
            // The root of a single square is linear, which leaves a hull nothing to raise.
            let has_room = cone.structure.head.is_rotated() || cone.structure.squares.len() > 1;
            options.settings.is_on(Family::Hull)
                && cone.structure.shape.is_sqrt()
                && !is_perspective
                && has_room
        };
        let mut places = Vec::new();
        for (index, cone) in self.cones.iter().enumerate().filter(|it| takes_hulls(it.1)) {
            let is_other = |square: &usize| cone.amounts.binary_search_by_key(square, |it| it.0).is_err();
            places.extend((0..cone.structure.squares.len()).filter(is_other).map(|square| (index, square)));
        }
        let squares: Vec<&Affine> =
            places.iter().map(|&(cone, square)| &self.cones[cone].structure.squares[square]).collect();
        let found = hulls(model, &self.problem.checker.units, &squares, &options.stop);
        for ((cone, square), hull) in places.into_iter().zip(found) {
            self.cones[cone].hulls.extend(hull.map(|hull| (square, hull)));
            self.cones[cone].report.hulls = self.cones[cone].hulls.len();
        }
    }
}

fn analyse(
    problem: &Problem,
    index: usize,
    finder: &SideFinder,
    amounts: &Amounts,
    options: &Options,
) -> ConeAnalysis {
    let Problem { copies: model, core, .. } = problem;
    let (settings, columns, cone) = (&options.settings, &model.columns[..], &model.cones[index]);
    let found = if settings.is_on(Family::Polymatroid) || !cone.shape.is_sqrt() {
        let split = settings.diagonal.then(|| with_diagonal(cone, columns, amounts, options)).flatten();
        structure_of(split.as_ref().unwrap_or(cone), columns)
    } else {
        ConeStructure::continuous(written_terms(cone, columns), cone.head.clone())
    };
    let shifted = settings.shift.then(|| shifted(&found, columns)).flatten();
    let is_shifted = shifted.is_some();
    let sides = if settings.is_on(Family::Strengthened) && !options.stop.is_due() {
        finder.sides(shifted.as_ref().unwrap_or(&found))
    } else {
        Default::default()
    };
    // A cone with a binary as a factor, `y² ≤ v x`, is a perspective already.
    let is_perspective = found.head.forms().any(|form| multiple_of_literal(form, model).is_some());
    let squares = found.squares.iter().enumerate().filter(|_| found.shape.is_sqrt() && !is_perspective);
    let amounts: Vec<_> = squares.filter_map(|(index, square)| Some((index, amounts.of(square)?))).collect();
    let mut report = ConeReport::new(&found, amounts.len(), sides.found, columns);
    let structure = linearised(shifted.unwrap_or(found));
    let binaries = structure.literals.len();
    if binaries == 0 && !is_shifted {
        report.reason.get_or_insert("its head is constant, so its binaries enter linearly");
    }
    let wants_lps = settings.is_on(Family::Strengthened)
        && binaries > 1
        && match settings.strengthen_lp {
            Effort::Auto => {
                (sides.has_other_rows || settings.strengthen_mip_nodes > 0)
                    && LEAST_LP_CUTS * binaries <= LP_BUDGET
            }
            effort => effort == Effort::On,
        };
    #[cfg(feature = "highs")]
    let lp_bound = || {
        finder.lp_bound(
            &structure,
            &problem.checker.units,
            settings.strengthen_mip_nodes as i32,
            options.stop.clone(),
        )
    };
    #[cfg(not(feature = "highs"))]
    let lp_bound = || None;
    let in_core = structure_of(&core.cones[index], &core.columns);
    ConeAnalysis {
        lp_bound: wants_lps.then(lp_bound).flatten(),
        prefix_bounds: if binaries > 1 { sides.bounds } else { Vec::new() },
        capacity: capacity_of(&core.cones[index], core).filter(|_| !structure.head.is_rotated()),
        switch: Switch::of(&in_core, |column| !core.columns[column].integer),
        structure,
        in_core,
        amounts,
        hulls: Vec::new(),
        is_shifted,
        report,
    }
}

/// The right-hand side `b − a'x` of a chance constraint: an ordinary head that contains a binary and is bounded above.
fn capacity_of(cone: &Cone, core: &Model) -> Option<Affine> {
    let Head::Ordinary(head) = &cone.head else { return None };
    let is_capped = head.range(|column| core.bounds_of(column)).1.is_finite();
    (is_capped && head.columns().any(|column| core.columns[column].is_two_valued())).then(|| head.clone())
}

impl Model {
    /// What polycut finds in each cone, in the order of the cones.
    pub fn inspect(&self) -> Vec<ConeReport> {
        self.inspect_with(Options::default())
    }

    pub(crate) fn inspect_with(&self, mut options: Options) -> Vec<ConeReport> {
        options.settings.strengthen_lp = Effort::Off;
        let mut analysis = Analysis::new(self, &options);
        analysis.find_hulls(&options);
        analysis.cones.into_iter().map(|cone| cone.report).collect()
    }
}
