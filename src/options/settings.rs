//! The settings, each declared once with its type, default, option name and help text.

use crate::cone::{Family, Level};

/// The largest value of `strengthen.mip_nodes`: a round number that fits the `i32` in which HiGHS takes a node limit.
const MAX_STRENGTHEN_MIP_NODES: f64 = 1e9;
/// The largest value of `threads`. Each thread has its own LP and handler, so a mistyped count would exhaust the
/// memory.
const MAX_TREE_THREADS: f64 = 256.0;
/// The largest value of `parts`. Each part first grows some open nodes for all of them, which must fit its memory.
const MAX_PARTS: f64 = 1024.0;

/// The largest value of `solutions`. Each adds a dense row to the searches after it.
const MAX_SOLUTIONS: f64 = 10_000.0;

/// The values that an option accepts as text. Each is parsed to an `f64` before it is stored: a switch to 0 or 1, and a
/// choice to its index in the list.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Switch,
    Number { least: f64 },
    Count { least: f64, most: f64 },
    Choice(&'static [&'static str]),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    Off,
    Auto,
    On,
}

/// What bounds the nodes of polycut's own tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NodeSolver {
    Auto,
    Qp,
    Dense,
    Highs,
    Blocks,
    /// Whichever LP solver suits. Only a restart sets this.
    Lp,
}

/// A whole number that may be infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Limit(pub f64);

impl Limit {
    /// The limit as an integer; infinity becomes `u64::MAX`.
    pub fn count(self) -> u64 {
        self.0 as u64
    }
}

/// Converts a field of `Settings` to and from the `f64` that `Kind` parses and prints.
trait Field: Copy {
    fn from_number(number: f64) -> Self;
    fn to_number(self) -> f64;
}

macro_rules! fields {
    ($($kind:ty: |$number:ident| $from:expr, |$own:ident| $to:expr;)+) => {
        $(impl Field for $kind {
            fn from_number($number: f64) -> Self {
                $from
            }

            fn to_number(self) -> f64 {
                let $own = self;
                $to
            }
        })+
    };
}

fields! {
    bool: |number| number != 0.0, |own| own.into();
    u32: |number| number as u32, |own| own.into();
    f64: |number| number, |own| own;
    Limit: |number| Limit(number), |own| own.0;
    Level: |number| [Level::None, Level::Polymatroid, Level::Strengthened, Level::All][number as usize], |own| (own as u8).into();
    Effort: |number| [Effort::Off, Effort::Auto, Effort::On][number as usize], |own| (own as u8).into();
    NodeSolver: |number| [NodeSolver::Auto, NodeSolver::Qp, NodeSolver::Dense, NodeSolver::Highs, NodeSolver::Blocks][number as usize], |own| (own as u8).into();
}

/// Where an option's value is stored: in a field of `Settings`, or in the on/off flag of a cut family.
#[derive(Clone, Copy)]
enum Place {
    Field { get: fn(&Settings) -> f64, set: fn(&mut Settings, f64) },
    Family(Family),
}

#[derive(Clone, Copy)]
pub(super) struct Declaration {
    pub name: &'static str,
    pub kind: Kind,
    pub help: &'static str,
    /// Whether the option configures the handler. False for options of a whole solve, such as the time limit, for which
    /// a host such as SCIP has its own parameter.
    pub is_for_handler: bool,
    place: Place,
}

macro_rules! declare {
    ($($is_for_handler:literal => { $($field:ident: $type:ty = $default:expr, $name:literal, $kind:expr, $help:literal;)+ })+) => {
        #[derive(Debug, Clone)]
        pub(crate) struct Settings {
            $($(pub $field: $type,)+)+
            /// Whether each cut family is on, indexed by `family as usize`.
            families: [bool; Family::ALL.len()],
        }

        impl Default for Settings {
            fn default() -> Self {
                Self { $($($field: $default,)+)+ families: [true; Family::ALL.len()] }
            }
        }

        const FIELDS: &[Declaration] = &[$($(Declaration {
            name: $name,
            kind: $kind,
            help: $help,
            is_for_handler: $is_for_handler,
            place: Place::Field {
                get: |settings| settings.$field.to_number(),
                set: |settings, number| settings.$field = Field::from_number(number),
            },
        },)+)+];
    };
}

/// No upper limit on a count.
const ANY_COUNT: f64 = f64::INFINITY;

declare! {
    true => {
        level: Level = Level::All, "cuts", Kind::Choice(&["none", "polymatroid", "strengthened", "all"]),
            "Sets every `cuts.*` switch at once: tangents only; plus the polymatroid families; plus their strengthening; plus all the rest.";
        diagonal: bool = true, "cuts.diagonal", Kind::Switch,
            "Find the diagonal that a dense quadratic hides, so that it gets polymatroid and perspective cuts, and a larger one where the search stalls.";
        shift: bool = true, "cuts.shift", Kind::Switch,
            "Cancel the binaries that a ratio's numerator shares with its denominator.";
        strengthen_lp: Effort = Effort::Auto, "strengthen.lp", Kind::Choice(&["off", "auto", "on"]),
            "Strengthen at the root by one LP for each coefficient; `auto` goes on only while it pays. Needs HiGHS.";
        strengthen_mip_nodes: u32 = 0, "strengthen.mip_nodes",
            Kind::Count { least: 0.0, most: MAX_STRENGTHEN_MIP_NODES },
            "Above 0, those LPs become MIPs of at most this many nodes each.";
        split: bool = true, "split", Kind::Switch, "Give each square of a cone its own column and tangents.";
        stabilise: bool = true, "stabilise", Kind::Switch,
            "At the root, separate near a running mean of the LP points first.";
        max_cuts: Limit = Limit(2000.0), "max_cuts", Kind::Count { least: 1.0, most: ANY_COUNT },
            "The most rows that one separation returns; the most violated are kept.";
        heuristics: bool = true, "heuristics", Kind::Switch, "Look for solutions by rounding and local search.";
        assignment: bool = true, "assignment", Kind::Switch,
            "Where items are assigned to bins or sites, order identical bins, price the items, and move them between bins.";
        search: bool = true, "search", Kind::Switch,
            "Under another solver, search with polycut's own tree first. Off keeps everything in that solver's tree.";
    }
    false => {
        method: u32 = 0, "method", Kind::Choice(&["auto", "tree", "master"]),
            "Has no effect: polycut's own tree solves a whole model, whatever the value.";
        relaxation: NodeSolver = NodeSolver::Auto, "relaxation", Kind::Choice(&["auto", "qp", "dense", "highs", "blocks"]),
            "What bounds a node of polycut's tree: a convex QP, an LP on a dense tableau, an LP in HiGHS, or the dual of the model's blocks. Where the chosen one does not apply, `auto` decides.";
        gap: f64 = 1e-4, "gap", Kind::Number { least: 0.0 },
            "A solve stops when objective and bound differ by this share of the objective.";
        absolute_gap: f64 = 0.0, "absolute_gap", Kind::Number { least: 0.0 },
            "A solve also stops when objective and bound differ by this much.";
        cutoff: f64 = f64::INFINITY, "cutoff", Kind::Number { least: f64::NEG_INFINITY },
            "A solve looks only for solutions that beat this by more than the gap, and is `infeasible` without one. An infinite value sets none.";
        solutions: u32 = 1, "solutions", Kind::Count { least: 1.0, most: MAX_SOLUTIONS },
            "A solve finds this many best solutions whose integers differ, each by a search of its own.";
        memory_limit: f64 = f64::INFINITY, "memory_limit", Kind::Number { least: 0.0 },
            "Megabytes by which the process may grow before a solve stops.";
        time_limit: f64 = f64::INFINITY, "time_limit", Kind::Number { least: 0.0 },
            "Seconds after which a solve stops.";
        node_limit: Limit = Limit(ANY_COUNT), "node_limit", Kind::Count { least: 0.0, most: ANY_COUNT },
            "Nodes after which a solve stops; the root is the first.";
        threads: u32 = 1, "threads", Kind::Count { least: 1.0, most: MAX_TREE_THREADS },
            "Threads that search the tree.";
        parts: u32 = 1, "parts", Kind::Count { least: 1.0, most: MAX_PARTS },
            "Splits polycut's tree into this many parts for separate processes, and searches only one.";
        part: u32 = 1, "part", Kind::Count { least: 1.0, most: MAX_PARTS }, "Which of the `parts` is searched.";
    }
}

/// All options. `cuts` is first, so that setting them in this order lets a family's switch override it.
pub(super) fn declarations() -> impl Iterator<Item = Declaration> {
    let switch = |family: Family| {
        let (name, help) = family.switch()?;
        Some(Declaration {
            name,
            kind: Kind::Switch,
            help,
            is_for_handler: true,
            place: Place::Family(family),
        })
    };
    FIELDS[..1].iter().copied().chain(Family::cuts().filter_map(switch)).chain(FIELDS[1..].iter().copied())
}

impl Declaration {
    pub fn get(&self, settings: &Settings) -> f64 {
        match self.place {
            Place::Field { get, .. } => get(settings),
            Place::Family(family) => settings.is_on(family).into(),
        }
    }

    pub fn set(&self, settings: &mut Settings, number: f64) {
        match self.place {
            Place::Field { set, .. } => set(settings, number),
            Place::Family(family) => settings.turn(family, number != 0.0),
        }
        if self.name == FIELDS[0].name {
            settings.set_level(settings.level);
        }
    }
}

impl Settings {
    pub fn is_on(&self, family: Family) -> bool {
        self.families[family as usize]
    }

    pub fn turn(&mut self, family: Family, on: bool) {
        self.families[family as usize] = on;
    }

    /// Sets the option `cuts`, and turns `cuts.diagonal`, `cuts.shift` and each cut family on or off to match it.
    pub fn set_level(&mut self, level: Level) {
        (self.level, self.diagonal, self.shift) = (level, level >= Level::Polymatroid, level == Level::All);
        Family::cuts().for_each(|family| self.turn(family, level >= family.level()));
    }
}
