//! The Rust interface and the options of all releases. A change that would break a program written against
//! them fails to compile here, or fails a test. Entries are added, and never changed or removed.

// The signatures are spelled out in full on purpose.
#![allow(clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::io::{Read, Write};
use std::ops::BitOr;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;

use polycut::{
    Advice, Affine, Branching, Capabilities, Column, Completion, Cone, ConeReport, Conflict, ConicCut, Error,
    Family, Handler, Held, Model, Node, Options, Outcome, QuadraticRow, Result, RowView, Rows, ScipSolver,
    Search, SearchReport, Sense, Settlement, SideConstraint, Solver, Statistics, Status,
};

/// Each type has all the bounds before the colon.
macro_rules! implement {
    ($bounds:tt: $($type:ty),+) => { $(implement!(@one $bounds $type);)+ };
    (@one [$($bound:tt)+] $type:ty) => {
        const _: fn() = {
            fn holds<T: $($bound)+>() {}
            holds::<$type>
        };
    };
}

/// Each field is public, has its type, and can be moved out.
macro_rules! fields {
    ($owner:ty { $($field:ident: $type:ty),+ }) => { $(let _: fn($owner) -> $type = |owner| owner.$field;)+ };
}

/// Each variant holds one value of its type, and can be both made and matched.
macro_rules! variants {
    ($owner:ident { $($variant:ident: $type:ty),+ }) => {$(
        let _: fn($type) -> $owner = $owner::$variant;
        let _: fn($owner) -> Option<$type> =
            |owner| if let $owner::$variant(value) = owner { Some(value) } else { None };
    )+};
}

implement!([Clone + Debug + Send + Sync + Unpin]:
    Affine, Branching, Capabilities, Column, Completion, Cone, ConeReport, ConicCut, Error, Family, Handler,
    Model, Node<'_>, Options, Outcome, RowView<'_>, Rows, ScipSolver, Sense, SideConstraint, Statistics, Status);
implement!([UnwindSafe + RefUnwindSafe]:
    Affine, Branching, Capabilities, Column, Completion, ConeReport, ConicCut, Error, Family, Node<'_>, Outcome,
    RowView<'_>, Rows, Sense, SideConstraint, Statistics, Status);
implement!([Copy]: Branching, Capabilities, Column, Family, Node<'_>, RowView<'_>, Sense, Status);
implement!([Default]: Affine, Model, Options, Rows, Sense, Statistics);
implement!([PartialEq]: Affine, Branching, Column, Completion, Error);
implement!([Eq]: Capabilities, ConeReport, Family, Sense, SideConstraint, Status);
implement!([Clone + Debug + PartialEq + Send + Sync + Unpin]: Advice, Held, QuadraticRow, Settlement);
implement!([Copy + Eq]: Advice, Held, Settlement);
implement!([UnwindSafe + RefUnwindSafe]: Advice, Held, QuadraticRow, Settlement);
implement!([Default + Debug]: Search<'_>, Solver);
implement!([Clone + Debug + Eq + Send + Sync + Unpin]: Conflict, SearchReport);
implement!([Display + std::error::Error]: Error);
implement!([BitOr<Output = Capabilities>]: Capabilities);

/// The compiler checks these functions, and nothing calls them. Type parameters have exactly the released
/// bounds, so a stricter bound fails too.
#[expect(dead_code)]
mod signatures {
    use super::*;

    /// A returned `impl Trait` also shows its auto traits.
    fn iterator<T>(_: impl Iterator<Item = T> + Send + Sync + Unpin) {}
    fn exact_iterator<T>(_: impl ExactSizeIterator<Item = T> + Send + Sync + Unpin) {}

    fn affine<T: IntoIterator<Item = (usize, f64)>>() {
        let _: fn(T, f64) -> Affine = Affine::new;
        let _: fn(usize) -> Affine = Affine::column;
        let _: fn(usize, f64) -> Affine = Affine::term;
        let _: fn(f64) -> Affine = Affine::constant;
        let _: fn(&Affine) -> &[(usize, f64)] = Affine::terms;
        let _: fn(&Affine) -> f64 = Affine::offset;
    }

    fn column() {
        fields!(Column { cost: f64, lower: f64, upper: f64, integer: bool });
        let _: fn(f64, f64, f64) -> Column = Column::continuous;
        let _: fn(f64, f64, f64) -> Column = Column::integer;
        let _: fn(f64) -> Column = Column::binary;
    }

    fn cone() {
        let _: fn(Affine) -> Cone = Cone::ordinary;
        let _: fn(f64, Affine, Affine) -> Result<Cone> = Cone::rotated;
        let _: for<'a> fn(&'a mut Cone, &Affine) -> &'a mut Cone = Cone::add_linear;
        let _: for<'a> fn(&'a mut Cone, f64, &Affine) -> Result<&'a mut Cone> = Cone::add_square;
        let _: for<'a> fn(&'a mut Cone, &[usize], &[f64]) -> Result<&'a mut Cone> = Cone::add_quadratic;
        let _: fn(&mut Cone, f64) -> Result<&mut Cone> = Cone::set_power;
    }

    fn cone_callbacks<C, O>()
    where
        C: Fn(f64) -> f64 + Send + Sync + 'static,
        O: Fn(&[bool]) -> f64 + Send + Sync + 'static,
    {
        let _: fn(&mut Cone, C) -> &mut Cone = Cone::set_concave;
        let _: for<'a> fn(&'a mut Cone, &[usize], O) -> &'a mut Cone = Cone::set_submodular;
        let _: for<'a> fn(&'a mut Cone, &[usize], O) -> &'a mut Cone = Cone::set_function;
    }

    fn rows<'a>(rows: &'a Rows, row: &RowView<'a>) {
        let _: fn(&Rows) -> usize = Rows::len;
        let _: fn(&Rows) -> bool = Rows::is_empty;
        exact_iterator::<RowView<'a>>(Rows::iter(rows));

        fields!(RowView<'a> { columns: &'a [u32], values: &'a [f64], lower: f64, upper: f64 });
        fields!(RowView<'a> { local: bool, family: Family });
        let _: fn(&RowView<'a>, &[f64]) -> f64 = RowView::violation;
        iterator::<(usize, f64)>(RowView::terms(row));
        let _: fn(RowView<'static>) -> RowView<'a> = |covariant| covariant;

        let _: fn(Family) -> &'static str = Family::name;
    }

    fn model<P: AsRef<Path>, R: Read, W: Write>() {
        let _: fn(P) -> Result<Model> = Model::read;
        let _: fn(R) -> Result<Model> = Model::from_cbf;
        let _: fn(&Model, W) -> Result<()> = Model::write_cbf;
        let _: fn(&mut Model, Column) -> Result<usize> = Model::add_column;
        let _: fn(&mut Model, f64, Affine, f64) -> Result<()> = Model::add_row;
        let _: fn(&mut Model, Cone) -> Result<()> = Model::add_cone;
        let _: fn(&mut Model, Sense, f64) -> Result<()> = Model::set_objective;
        let _: fn(&Model) -> (Sense, f64) = Model::objective;
        let _: fn(&Model) -> &[Column] = Model::columns;
        let _: fn(&Model) -> Rows = Model::rows;
        let _: fn(&Model, &[f64]) -> Result<bool> = Model::is_feasible;
        let _: fn(&Model) -> Vec<ConeReport> = Model::inspect;
        let _: fn(&Model, &Options) -> Result<Outcome> = Model::solve;
        let _: fn(&Model) -> Option<&[String]> = Model::names;
    }

    /// A program may match it without a wildcard, so it can get no further variant.
    fn sense(sense: Sense) {
        match sense {
            Sense::Minimize | Sense::Maximize => {}
        }
    }

    fn reports() {
        fields!(ConeReport { rotated: bool, binaries: usize, squares: usize, amounts: usize });
        fields!(ConeReport { side_constraints: Vec<SideConstraint>, reason: Option<&'static str> });
        fields!(SideConstraint { kind: &'static str, rows: usize, binaries: usize });
    }

    fn error<T>() {
        variants!(Error { Argument: String, Io: String, Format: String, Unsupported: String });
        variants!(Error { NotBuiltIn: &'static str, Callback: String, DebugSolution: String, Internal: String });
        let _: fn(Result<T>) -> std::result::Result<T, Error> = |same| same;
    }

    /// Only a constant can be a pattern.
    fn capabilities(host: Capabilities) {
        let _ = matches!(host, Capabilities::NONE | Capabilities::EXTRA_COLUMNS);
        let _ = matches!(host, Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING);
    }

    fn node<'a>(_: Node<'a>) {
        let _: fn(&'a [f64]) -> Node<'a> = Node::at;
        let _: fn(Node<'a>, &'a [f64], &'a [f64]) -> Node<'a> = Node::within;
        let _: fn(Node<'a>, usize) -> Node<'a> = Node::depth;
        let _: fn(Node<'static>) -> Node<'a> = |covariant| covariant;
    }

    fn handler<B: Fn(&[usize], &[f64], &mut [f64]) + Send + Sync + 'static>(handler: &Handler) {
        let _: fn(&Model, &Options, Capabilities) -> Result<Handler> = Handler::new;
        let _: fn(&Handler) -> &[Column] = Handler::extra_columns;
        let _: fn(&Handler) -> &Rows = Handler::extra_rows;
        let _: fn(&mut Handler, Node, &mut Rows) -> Result<()> = Handler::separate;
        let _: fn(&mut Handler, &mut [f64], &mut [f64], Option<f64>) -> Result<bool> = Handler::propagate;
        let _: for<'a> fn(&'a mut Handler, Node) -> Result<&'a [Branching]> = Handler::branch;
        let _: fn(&mut Handler, &Branching, bool, f64) -> Result<()> = Handler::record_gain;
        let _: fn(&mut [&mut Handler]) -> Result<()> = Handler::share_gains;
        let _: fn(&Handler, &[f64]) -> Result<bool> = Handler::check;
        let _: fn(&mut Handler, &[f64]) -> Result<Completion> = Handler::complete;
        let _: fn(&mut Handler, Node, Option<f64>) -> Result<Option<Vec<f64>>> = Handler::improve;
        let _: fn(&Handler) -> Statistics = Handler::statistics;
        let _: fn(&mut Handler, usize, Node) -> Result<Option<ConicCut>> = Handler::conic_cut;
        let _: fn(&mut Handler, Node) -> Result<usize> = Handler::add_conic_cuts;
        let _: fn(&mut Handler, usize, &Affine, Node, &mut Rows) -> Result<()> = Handler::lift;
        let _: fn(&mut Handler, usize, B) -> Result<()> = Handler::add_prefix_bound;
        iterator::<usize>(Handler::range_columns(handler));
    }

    fn handler_answers() {
        fields!(Branching { column: usize, below: f64, above: f64, reliable: bool, gains: [f64; 2] });
        fields!(ConicCut { inner: Vec<Affine>, linear: Affine, outer: Vec<Affine>, w: Affine, z: Affine });
        variants!(Completion { Solution: Vec<f64> });
        let _: [Completion; 2] = [Completion::Infeasible, Completion::Unknown];
    }

    fn quadratic_rows<P: IntoIterator<Item = (usize, usize, f64)>>() {
        let _: fn(f64, Affine, P, f64) -> QuadraticRow = QuadraticRow::new;
        let _: fn(&mut Model, &[QuadraticRow]) -> Result<Vec<Held>> = Model::add_quadratic_rows;
        let _: fn(&mut Model, P) -> Result<()> = Model::add_quadratic_objective;
        variants!(Held { Partly: &'static str, Not: &'static str });
        let _: Held = Held::Fully;
    }

    fn policy() {
        let _: fn(&mut Handler, f64, Option<usize>, u8) -> Result<()> = Handler::enter_node;
        let _: fn(&mut Handler, Node, f64, Option<f64>, f64) -> Result<Advice> = Handler::advise;
        let _: fn(&Handler, &[f64], f64, Option<f64>) -> Result<Settlement> = Handler::settle;
        let _: fn(&Handler, &[f64], f64, f64, &mut Rows) -> Result<()> = Handler::scale_cuts;
        fields!(Advice { separate: bool, improve: bool, complete: bool, stalls: u8 });
        let _: [Settlement; 3] = [Settlement::Close, Settlement::Offer, Settlement::Branch];
    }

    fn bounds_and_search<'a>(host: Capabilities, _: Search<'a>) {
        let _ = matches!(host, Capabilities::SELECTORS);
        let _: fn(&mut Handler, &[f64]) -> Result<usize> = Handler::refine_ranges;
        let _: fn(&mut Handler, &mut [f64], &mut [f64], Option<f64>, &mut Rows) -> Result<Option<f64>> =
            Handler::node_bound;
        let _: fn(&mut Handler, &Options, Search) -> Result<Outcome> = Handler::search;
        let _: fn(Search<'a>, &'a mut [f64], &'a mut [f64]) -> Search<'a> = Search::within;
        let _: [fn(Search<'a>, f64) -> Search<'a>; 2] = [Search::cutoff, Search::budget];
        let _: fn(Search<'a>, &'a mut dyn FnMut(&[f64]) -> Result<bool>) -> Search<'a> = Search::accept;
    }

    fn options<L, I>()
    where
        L: Fn(&str) + Send + Sync + 'static,
        I: Fn() -> bool + Send + Sync + 'static,
    {
        let _: for<'a> fn(&'a mut Options, &str, &str) -> Result<&'a mut Options> = Options::set;
        let _: fn(&Options, &str) -> Result<String> = Options::get;
        let _: fn(&mut Options, L) -> &mut Options = Options::set_log;
        let _: fn(&mut Options, I) -> &mut Options = Options::set_interrupt;
        let _: for<'a> fn(&'a mut Options, &[f64]) -> &'a mut Options = Options::set_debug_solution;
        let _: for<'a> fn(&'a mut Options, &[f64]) -> &'a mut Options = Options::set_start;
        let _: fn() -> String = Options::reference;
    }

    fn scip_solver<P: AsRef<Path>>() {
        let _: fn(&Options) -> Result<ScipSolver> = ScipSolver::new;
        let _: for<'a> fn(&'a mut ScipSolver, &str, &str) -> &'a mut ScipSolver = ScipSolver::set;
        let _: fn(&ScipSolver, &Model) -> Result<Outcome> = ScipSolver::solve;
        let _: fn(&ScipSolver, P) -> Result<Outcome> = ScipSolver::solve_file;
    }

    fn solving_again() {
        let _: fn(&mut Solver, &Model, &Options) -> Result<Outcome> = Solver::solve;
        let _: fn(&mut Model, &[(usize, f64)]) -> Result<()> = Model::set_costs;
        let _: fn(&mut Model, &[(usize, f64, f64)]) -> Result<()> = Model::set_bounds;
        let _: fn(&mut Model, &[(usize, f64, f64)]) -> Result<()> = Model::set_sides;
        let _: fn(&mut Model, &[usize]) -> Result<()> = Model::remove_rows;
    }

    fn more_of_a_model<P: AsRef<Path>, S: Fn(&[f64], f64) + Send + Sync + 'static>() {
        let _: fn(&mut Model, &[usize], &[f64], &[f64]) -> Result<()> = Model::add_least_squares;
        let _: fn(&Model, P) -> Result<()> = Model::write;
        let _: [fn(&Model, usize) -> Option<&str>; 2] = [Model::row_name, Model::cone_name];
        let _: fn(&Model, &[f64]) -> Result<Vec<f64>> = Model::duals;
        let _: fn(&Model, &Options) -> Result<Option<Conflict>> = Model::conflict;
        let _: fn(&Model) -> SearchReport = Model::inspect_search;
        let _: fn(&mut Options, S) -> &mut Options = Options::set_on_solution;
        fields!(Conflict { rows: Vec<usize>, cones: Vec<usize>, lower: Vec<usize>, upper: Vec<usize> });
        fields!(Conflict { is_minimal: bool });
        fields!(SearchReport { relaxation: &'static str, reasons: Vec<String> });
        fields!(SearchReport { blocks: usize, states: usize, long_rows: usize });
    }

    fn outcome() {
        fields!(Outcome { solutions: Vec<Vec<f64>> });
        fields!(Outcome { status: Status, objective: Option<f64>, bound: Option<f64>, root_bound: Option<f64> });
        fields!(Outcome { nodes: u64, seconds: f64, solution: Option<Vec<f64>> });
        fields!(Outcome { names: Option<Vec<String>>, statistics: Statistics });
        let _: fn(Status) -> &'static str = Status::name;
    }

    fn statistics<'a>(statistics: &'a Statistics) {
        let _: fn(&Statistics, &str) -> Option<f64> = Statistics::get;
        exact_iterator::<(&'a str, f64)>(Statistics::iter(statistics));
    }
}

#[test]
fn variants_keep_their_numbers_and_names() {
    for (family, number, name) in [
        (Family::Formulation, 0, "formulation"),
        (Family::Tangent, 1, "tangent"),
        (Family::Polymatroid, 2, "polymatroid"),
        (Family::Strengthened, 3, "strengthened"),
        (Family::Bounded, 4, "bounded"),
        (Family::Range, 5, "range"),
        (Family::Cover, 6, "cover"),
        (Family::Switch, 7, "switch"),
        (Family::Perspective, 8, "perspective"),
        (Family::Hull, 9, "hull"),
    ] {
        assert_eq!((family as isize, family.name()), (number, name));
    }
    for (status, number, name) in [
        (Status::Optimal, 0, "optimal"),
        (Status::Infeasible, 1, "infeasible"),
        (Status::Unbounded, 2, "unbounded"),
        (Status::TimeLimit, 3, "time_limit"),
        (Status::NodeLimit, 4, "node_limit"),
        (Status::Interrupted, 5, "interrupted"),
        (Status::NumericalTrouble, 6, "numerical_trouble"),
        (Status::MemoryLimit, 7, "memory_limit"),
    ] {
        assert_eq!((status as isize, status.name()), (number, name));
    }
    assert_eq!((Sense::Minimize as isize, Sense::Maximize as isize), (0, 1));
    assert_eq!(Sense::default(), Sense::Minimize);
}

const SWITCH: &[&str] = &["on", "off", "true", "false", "1", "0", " ON "];

/// Each option, with all its words or both ends of its range.
const OPTIONS: &[(&str, &[&str])] = &[
    ("cuts", &["none", "polymatroid", "strengthened", "all"]),
    ("cuts.polymatroid", SWITCH),
    ("cuts.strengthened", SWITCH),
    ("cuts.bounded", SWITCH),
    ("cuts.diagonal", SWITCH),
    ("cuts.range", SWITCH),
    ("cuts.cover", SWITCH),
    ("cuts.switch", SWITCH),
    ("strengthen.lp", &["off", "auto", "on"]),
    ("strengthen.mip_nodes", &["0", "100", "1e9"]),
    ("split", SWITCH),
    ("stabilise", SWITCH),
    ("max_cuts", &["1", "2000", "inf"]),
    ("heuristics", SWITCH),
    ("method", &["auto", "tree", "master"]),
    ("gap", &["0", "1e-6", "0.5", "inf"]),
    ("time_limit", &["0", "0.5", "60", "inf"]),
    ("node_limit", &["0", "1000", "inf"]),
    ("threads", &["1", "256"]),
    ("cuts.perspective", SWITCH),
    ("cuts.shift", SWITCH),
    ("search", SWITCH),
    ("relaxation", &["auto", "qp", "dense", "highs"]),
    ("parts", &["1", "1024"]),
    ("part", &["1", "1024"]),
    ("relaxation", &["blocks"]),
    ("cuts.hull", SWITCH),
    ("assignment", SWITCH),
    ("absolute_gap", &["0", "0.5"]),
    ("cutoff", &["-3", "2.5", "inf"]),
    ("solutions", &["1", "10000"]),
    ("memory_limit", &["0", "500", "inf"]),
];

#[test]
fn options_take_their_values_and_give_them_back() -> Result<()> {
    let number = |text: &str| text.parse::<f64>().ok();
    for &(name, values) in OPTIONS {
        for &value in values {
            let shown = Options::default().set(name, value)?.get(name)?;
            let is_same = match value {
                "true" | "1" | " ON " if values == SWITCH => shown == "on",
                "false" | "0" if values == SWITCH => shown == "off",
                _ => shown == value || number(value).is_some_and(|set| number(&shown) == Some(set)),
            };
            assert!(is_same, "option {name} is '{shown}' after it was set to '{value}'");
        }
    }
    Ok(())
}

/// max 6 x₀ + 7 x₁ + 9 x₂ − z, with √(9 x₀ + 16 x₁ + 64 x₂) ≤ z and at most two chosen, is 13 − 5.
#[test]
fn a_model_is_checked_and_solved() -> Result<()> {
    let mut model = Model::default();
    for gain in [6.0, 7.0, 9.0] {
        model.add_column(Column::binary(gain))?;
    }
    let z = model.add_column(Column::continuous(-1.0, 0.0, f64::INFINITY))?;
    let mut cone = Cone::ordinary(Affine::column(z));
    cone.add_linear(&Affine::new([(0, 9.0), (1, 16.0), (2, 64.0)], 0.0));
    model.add_cone(cone)?;
    model.add_row(0.0, Affine::new((0..3).map(|column| (column, 1.0)), 0.0), 2.0)?;
    model.set_objective(Sense::Maximize, 0.0)?;

    assert!(model.is_feasible(&[1.0, 1.0, 0.0, 5.0])?);
    assert!(!model.is_feasible(&[1.0, 1.0, 0.0, 4.9])?);
    let solved = model.solve(&Options::default());
    if cfg!(feature = "highs") {
        let outcome = solved?;
        assert_eq!(outcome.status, Status::Optimal);
        assert!(outcome.objective.is_some_and(|objective| (objective - 8.0).abs() < 1e-6), "{outcome:?}");
    } else {
        assert!(matches!(solved, Err(Error::NotBuiltIn(_))));
    }
    Ok(())
}
