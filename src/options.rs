//! The options, declared once: help, docs and the C setters all read this table.

use std::fmt;
use std::sync::Arc;

use crate::error::{Error, Result, require};
use crate::stop::Stop;

/// The values that an option takes. Each is stored as a number.
#[derive(Clone, Copy)]
enum Kind {
    Switch,
    Number { least: f64 },
    Count { least: f64, most: f64 },
    Choice(&'static [&'static str]),
}

struct Declaration {
    name: &'static str,
    kind: Kind,
    default: f64,
    meaning: &'static str,
}

macro_rules! declare {
    ($($id:ident, $name:literal, $kind:expr, $default:expr, $meaning:literal;)+) => {
        #[derive(Clone, Copy)]
        pub(crate) enum Setting { $($id),+ }
        const TABLE: &[Declaration] =
            &[$(Declaration { name: $name, kind: $kind, default: $default, meaning: $meaning }),+];
    };
}

const LEVELS: &[&str] = &["none", "polymatroid", "strengthened", "all"];
const EFFORT: Kind = Kind::Choice(&["off", "auto", "on"]);

declare! {
    Cuts, "cuts", Kind::Choice(LEVELS), 3.0,
        "Sets every `cuts.*` switch at once: tangents only; plus the polymatroid families; plus their strengthening; plus all the rest.";
    Polymatroid, "cuts.polymatroid", Kind::Switch, 1.0, "Polymatroid cuts. Off, binaries count as continuous terms of their cone.";
    Strengthened, "cuts.strengthened", Kind::Switch, 1.0, "Strengthen polymatroid cuts by the linear rows.";
    Bounded, "cuts.bounded", Kind::Switch, 1.0, "Cuts that use the bounds of continuous terms.";
    Diagonal, "cuts.diagonal", Kind::Switch, 1.0, "Find the diagonal that a dense quadratic hides, so that it gets polymatroid cuts.";
    Range, "cuts.range", Kind::Switch, 1.0, "Range cuts, and branching on the sum under a root.";
    Cover, "cuts.cover", Kind::Switch, 1.0, "Lifted covers for chance constraints.";
    Switch, "cuts.switch", Kind::Switch, 1.0, "Local rows for cones of one binary that share their heads, and branching on those heads.";
    StrengthenLp, "strengthen.lp", EFFORT, 1.0,
        "Strengthen at the root by one LP for each coefficient; `auto` goes on only while it pays. Needs HiGHS.";
    StrengthenMip, "strengthen.mip_nodes", Kind::Count { least: 0.0, most: 1e9 }, 0.0,
        "Above 0, those LPs become MIPs of at most this many nodes each.";
    Split, "split", Kind::Switch, 1.0, "Give each square of a cone its own column and tangents.";
    Stabilise, "stabilise", Kind::Switch, 1.0, "At the root, separate near a running mean of the LP points first.";
    MaxCuts, "max_cuts", Kind::Count { least: 1.0, most: f64::INFINITY }, 2000.0,
        "The most rows that one separation returns; the most violated are kept.";
    Heuristics, "heuristics", Kind::Switch, 1.0, "Look for solutions by rounding and local search.";
    Method, "method", Kind::Choice(&["auto", "tree", "master"]), 0.0,
        "How a whole model is solved: by polycut's tree on LPs, or with HiGHS's MIP solver as the master.";
    Gap, "gap", Kind::Number { least: 0.0 }, 1e-4, "A solve stops when objective and bound differ by this share of the objective.";
    TimeLimit, "time_limit", Kind::Number { least: 0.0 }, f64::INFINITY, "Seconds after which a solve stops.";
    NodeLimit, "node_limit", Kind::Count { least: 0.0, most: f64::INFINITY }, f64::INFINITY, "Nodes after which a solve stops; the root is the first.";
    Threads, "threads", Kind::Count { least: 1.0, most: 256.0 }, 1.0, "Threads that search the tree.";
}

/// Each family's switch, and the first level of `cuts` that has it on.
const FAMILY_LEVELS: &[(Setting, f64)] = &[
    (Setting::Polymatroid, 1.0),
    (Setting::Bounded, 1.0),
    (Setting::Diagonal, 1.0),
    (Setting::Strengthened, 2.0),
    (Setting::Range, 3.0),
    (Setting::Cover, 3.0),
    (Setting::Switch, 3.0),
];

impl Kind {
    fn describe(self) -> String {
        match self {
            Self::Switch => "on or off".into(),
            Self::Number { least } => format!("a number, at least {least}"),
            Self::Count { least, most } if most.is_finite() => {
                format!("a whole number from {least} to {most}")
            }
            Self::Count { least, .. } => format!("a whole number, at least {least}"),
            Self::Choice(words) => format!("one of {}", words.join(", ")),
        }
    }

    fn parse(self, text: &str) -> Option<f64> {
        let text = text.trim().to_ascii_lowercase();
        let number = match (self, text.as_str()) {
            (Self::Choice(words), _) => words.iter().position(|&word| word == text)? as f64,
            (Self::Switch, "on" | "true" | "1") => 1.0,
            (Self::Switch, "off" | "false" | "0") => 0.0,
            (Self::Switch, _) => return None,
            _ => text.parse().ok()?,
        };
        let allowed = match self {
            Self::Number { least } => number >= least,
            Self::Count { least, most } => (least..=most).contains(&number) && number == number.floor(),
            _ => true,
        };
        allowed.then_some(number)
    }

    fn show(self, number: f64) -> String {
        match self {
            Self::Switch => if number == 0.0 { "off" } else { "on" }.into(),
            Self::Choice(words) => words[number as usize].into(),
            _ => number.to_string(),
        }
    }
}

/// An option's default, for a host that has parameters of its own.
pub(crate) enum Parameter {
    Switch(bool),
    /// With its least and greatest value.
    Count(i32, i32, i32),
    Word(&'static str),
}

type Log = dyn Fn(&str) + Send + Sync;
type Interrupt = dyn Fn() -> bool + Send + Sync;

/// Settings by name, and the callbacks of a solve. [`Options::reference`] lists the names.
#[derive(Clone)]
pub struct Options {
    values: Vec<f64>,
    log: Option<Arc<Log>>,
    interrupt: Option<Arc<Interrupt>>,
    debug_solution: Option<Arc<[f64]>>,
    /// Set by a host for the handler that it makes.
    pub(crate) stop: Stop,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            values: TABLE.iter().map(|option| option.default).collect(),
            log: None,
            interrupt: None,
            debug_solution: None,
            stop: Stop::default(),
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let shown =
            TABLE.iter().zip(&self.values).map(|(option, &value)| (option.name, option.kind.show(value)));
        out.debug_map().entries(shown).finish()
    }
}

impl Options {
    /// Sets an option from text, such as `("gap", "1e-6")` or `("cuts.range", "off")`.
    ///
    /// # Errors
    /// If there is no such option, or it does not take the value.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self> {
        let index = position(name)?;
        let kind = TABLE[index].kind;
        let number = kind.parse(value);
        require!(number.is_some(), "option {name} is '{value}', but must be {}", kind.describe());
        self.values[index] = number.unwrap_or_default();
        if index == Setting::Cuts as usize {
            for &(family, level) in FAMILY_LEVELS {
                self.values[family as usize] = f64::from(self.values[index] >= level);
            }
        }
        Ok(self)
    }

    /// An option's value, as text that [`Options::set`] takes.
    ///
    /// # Errors
    /// If there is no such option.
    pub fn get(&self, name: &str) -> Result<String> {
        position(name).map(|index| TABLE[index].kind.show(self.values[index]))
    }

    /// Sends the log of a solve to `log`, line by line, on the thread that called the solve.
    pub fn set_log(&mut self, log: impl Fn(&str) + Send + Sync + 'static) -> &mut Self {
        self.log = Some(Arc::new(log));
        self
    }

    /// Makes a solve poll `interrupt` on the thread that called it, and stop once it returns true.
    pub fn set_interrupt(&mut self, interrupt: impl Fn() -> bool + Send + Sync + 'static) -> &mut Self {
        self.interrupt = Some(Arc::new(interrupt));
        self
    }

    /// Sets a known solution of the model, or none if it is empty. A handler or a solve then fails with
    /// [`Error::DebugSolution`] at the first cut, bound or fixing that removes it.
    pub fn set_debug_solution(&mut self, solution: &[f64]) -> &mut Self {
        self.debug_solution = (!solution.is_empty()).then(|| solution.into());
        self
    }

    pub(crate) fn debug_solution(&self) -> Option<&[f64]> {
        self.debug_solution.as_deref()
    }

    /// All options with their values, defaults and meanings, as a Markdown table.
    pub fn reference() -> String {
        let line = |option: &Declaration| {
            let (kind, name) = (option.kind, option.name);
            format!(
                "| `{name}` | {} | {} | {} |\n",
                kind.describe(),
                kind.show(option.default),
                option.meaning
            )
        };
        format!(
            "| option | values | default | meaning |\n|---|---|---|---|\n{}",
            TABLE.iter().map(line).collect::<String>()
        )
    }

    /// The options that concern the handler, which come before those of a solve, with their meanings.
    pub(crate) fn handler_parameters() -> impl Iterator<Item = (&'static str, &'static str, Parameter)> {
        TABLE[..Setting::Method as usize].iter().filter_map(|option| {
            let default = match option.kind {
                Kind::Switch => Parameter::Switch(option.default != 0.0),
                Kind::Count { least, most } => {
                    Parameter::Count(option.default as i32, least as i32, most as i32)
                }
                Kind::Choice(words) => Parameter::Word(words[option.default as usize]),
                Kind::Number { .. } => return None,
            };
            Some((option.name, option.meaning, default))
        })
    }

    pub(crate) fn number(&self, setting: Setting) -> f64 {
        self.values[setting as usize]
    }

    pub(crate) fn is_on(&self, setting: Setting) -> bool {
        self.number(setting) != 0.0
    }

    /// The word that a choice is set to.
    pub(crate) fn choice(&self, setting: Setting) -> &'static str {
        match TABLE[setting as usize].kind {
            Kind::Choice(words) => words[self.number(setting) as usize],
            _ => "",
        }
    }

    pub(crate) fn log(&self, line: impl FnOnce() -> String) {
        if let Some(log) = &self.log {
            log(&line());
        }
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|interrupt| interrupt())
    }
}

fn position(name: &str) -> Result<usize> {
    TABLE.iter().position(|option| option.name == name).ok_or_else(|| {
        let names: Vec<_> = TABLE.iter().map(|option| option.name).collect();
        Error::Argument(format!("there is no option '{name}'; the options are {}", names.join(", ")))
    })
}
