//! Sets and gets options by name, as text. Help, docs and the C setters all read the table in `settings.rs`.

mod settings;

use std::fmt;
use std::sync::Arc;

pub(crate) use self::settings::NodeSolver;
use self::settings::{Declaration, Kind, declarations};
pub(crate) use self::settings::{Effort, Limit, Settings};
use crate::error::{Error, Result, require};
use crate::memory::Memory;
use crate::stop::Stop;

impl Kind {
    fn describe(self) -> String {
        match self {
            Self::Switch => "on or off".into(),
            Self::Number { least: f64::NEG_INFINITY } => "a number".into(),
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

/// An option's type and default, for a host such as SCIP that registers it in its own parameter system.
pub(crate) enum Parameter {
    Switch(bool),
    /// The default, the minimum and the maximum.
    Count(i32, i32, i32),
    Word(&'static str),
}

type Log = dyn Fn(&str) + Send + Sync;
type OnSolution = dyn Fn(&[f64], f64) + Send + Sync;
type Interrupt = dyn Fn() -> bool + Send + Sync;

/// Settings by name, and the callbacks of a solve. [`Options::reference`] lists the names.
///
/// ```
/// let mut options = polycut::Options::default();
/// options.set("gap", "1e-6")?.set("threads", "2")?.set_log(|line| println!("{line}"));
/// assert_eq!(options.get("threads")?, "2");
/// assert!(options.set("gap", "small").is_err());
/// # Ok::<(), polycut::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) settings: Settings,
    log: Option<Arc<Log>>,
    interrupt: Option<Arc<Interrupt>>,
    debug_solution: Option<Arc<[f64]>>,
    start: Option<Arc<[f64]>>,
    /// The time limit and interrupt that the host solver passes to its handler.
    pub(crate) stop: Stop,
    pub(crate) on_solution: Option<Arc<OnSolution>>,
    pub(crate) memory: Option<Arc<Memory>>,
}

impl fmt::Debug for Options {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let shown = declarations().map(|option| (option.name, option.kind.show(option.get(&self.settings))));
        out.debug_map().entries(shown).finish()
    }
}

impl Options {
    /// Sets an option from text, such as `("gap", "1e-6")` or `("cuts.range", "off")`.
    ///
    /// # Errors
    /// If there is no such option, or it does not take the value.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self> {
        let option = declaration_of(name)?;
        let number = option.kind.parse(value);
        require!(number.is_some(), "option {name} is '{value}', but must be {}", option.kind.describe());
        option.set(&mut self.settings, number.unwrap_or_default());
        Ok(self)
    }

    /// An option's value, as text that [`Options::set`] takes.
    ///
    /// # Errors
    /// If there is no such option.
    pub fn get(&self, name: &str) -> Result<String> {
        declaration_of(name).map(|option| option.kind.show(option.get(&self.settings)))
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

    /// Gives each better solution of a whole solve and its objective to `callback`, on the thread that called the solve.
    pub fn set_on_solution(&mut self, callback: impl Fn(&[f64], f64) + Send + Sync + 'static) -> &mut Self {
        self.on_solution = Some(Arc::new(callback));
        self
    }

    /// For the solves of other models that serve this one: they keep the limits and the interrupt.
    pub(crate) fn for_auxiliaries(&self) -> Self {
        Self { log: None, debug_solution: None, start: None, on_solution: None, ..self.clone() }
    }

    /// Sets a known solution of the model, or none if it is empty. A handler or a solve then fails with
    /// [`Error::DebugSolution`] at the first cut, bound or fixing that removes it.
    pub fn set_debug_solution(&mut self, solution: &[f64]) -> &mut Self {
        self.debug_solution = (!solution.is_empty()).then(|| solution.into());
        self
    }

    /// Sets values of the first columns from which a solve starts, or none if it is empty. NaN stands for an unknown one.
    /// Unless they are a solution, the solve fixes their integers and looks briefly for one. If it finds none, it goes
    /// on without.
    pub fn set_start(&mut self, values: &[f64]) -> &mut Self {
        self.start = (!values.is_empty()).then(|| values.into());
        self
    }

    pub(crate) fn start(&self) -> Option<&[f64]> {
        self.start.as_deref()
    }

    pub(crate) fn debug_solution(&self) -> Option<&[f64]> {
        self.debug_solution.as_deref()
    }

    /// All options with their values, defaults and meanings, as a Markdown table.
    pub fn reference() -> String {
        let line = |option: Declaration| {
            let (kind, name) = (option.kind, option.name);
            format!(
                "| `{name}` | {} | {} | {} |\n",
                kind.describe(),
                kind.show(option.get(&Settings::default())),
                option.help
            )
        };
        format!(
            "| option | values | default | meaning |\n|---|---|---|---|\n{}",
            declarations().map(line).collect::<String>()
        )
    }

    /// The options that concern the handler, with their help texts and defaults.
    pub(crate) fn handler_parameters() -> impl Iterator<Item = (&'static str, &'static str, Parameter)> {
        declarations().filter(|option| option.is_for_handler).filter_map(|option| {
            let number = option.get(&Settings::default());
            let default = match option.kind {
                Kind::Switch => Parameter::Switch(number != 0.0),
                Kind::Count { least, most } => Parameter::Count(number as i32, least as i32, most as i32),
                Kind::Choice(words) => Parameter::Word(words[number as usize]),
                Kind::Number { .. } => return None,
            };
            Some((option.name, option.help, default))
        })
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

fn declaration_of(name: &str) -> Result<Declaration> {
    declarations().find(|option| option.name == name).ok_or_else(|| {
        let names: Vec<_> = declarations().map(|option| option.name).collect();
        Error::Argument(format!("there is no option '{name}'; the options are {}", names.join(", ")))
    })
}
