//! `polycut STUB -AMPL`: the call by which AMPL, Pyomo and JuMP run a solver on `STUB.nl`, and get `STUB.sol` back.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use polycut::{Outcome, Status};

use crate::output::WholeFile;
use crate::{BAD_CALL, Failure, solve, source};

pub const NAME_AND_VERSION: &str = concat!("polycut ", env!("CARGO_PKG_VERSION"));
pub const HELP: &str = "As a solver for AMPL, Pyomo and JuMP:\n  polycut STUB -AMPL [NAME=VALUE]...";

const OPTIONS_VARIABLE: &str = "polycut_options";
/// More than the first two lines of an NL file take, with their comments.
const HEADER_BYTES: u64 = 1 << 16;
/// The readers of a `.sol` file take from 3 to 9 of AMPL's options. A header with another number gets these back.
const USUAL_OPTIONS: [i64; 3] = [1, 1, 0];
const MAX_OPTIONS: usize = 9;
/// If the second of AMPL's options has this value, a tolerance follows the last.
const WITH_TOLERANCE: i64 = 3;
/// The suffix that has the bound, and its kind.
const BOUND: &str = "bestbound";
const REAL_OF_OBJECTIVE: u8 = 6;

/// What a `.sol` file repeats of the NL file's header.
struct Echo {
    options: Vec<i64>,
    tolerance: Option<f64>,
    variables: usize,
    constraints: usize,
    objectives: usize,
}

pub fn run(stub: &OsStr, words: &[OsString]) -> Result<(), Failure> {
    let (model, answer) = paths_of(stub);
    let in_environment = std::env::var_os(OPTIONS_VARIABLE).unwrap_or_default();
    let mut words_of_all = split(&in_environment.to_string_lossy());
    words_of_all.extend(words.iter().map(|word| word.to_string_lossy().into_owned()));
    let (host, settings) = settings_in(&words_of_all)?;
    let echo = Echo::read(&model)?;
    let target = WholeFile::reserve(&answer)?;
    let outcome = solve::for_ampl(model, host, settings).map_err(in_terms_of_options)?;
    target.write(|out| write_sol(out, &echo, &outcome))
}

/// The NL file and the `.sol` file. AMPL leaves the extension out, and Pyomo and JuMP do not.
fn paths_of(stub: &OsStr) -> (PathBuf, PathBuf) {
    let joined = |stem: &Path, extension: &str| {
        PathBuf::from([stem.as_os_str(), extension.as_ref()].join(OsStr::new(".")))
    };
    let without = |path: &Path, ending: &str| {
        path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending)).then(|| path.with_extension(""))
    };
    let stub = Path::new(stub);
    match without(without(stub, "gz").as_deref().unwrap_or(stub), "nl") {
        Some(stem) if !joined(stub, "nl").is_file() => (stub.into(), joined(&stem, "sol")),
        _ => (joined(stub, "nl"), joined(stub, "sol")),
    }
}

/// Splits at blanks outside quotes, and drops the quotes.
fn split(text: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
    for letter in text.chars() {
        match (letter, quote) {
            ('"' | '\'', None) => quote = Some(letter),
            _ if quote == Some(letter) => quote = None,
            (_, None) if letter.is_whitespace() => words.push(std::mem::take(&mut word)),
            _ => word.push(letter),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}

/// The host, and the other settings as `name=value`. AMPL's users also write `name value` and `name = value`.
fn settings_in(words: &[String]) -> Result<(String, Vec<String>), Failure> {
    let (mut host, mut settings, mut words) = ("highs", Vec::new(), words.iter());
    while let Some(word) = words.next() {
        let (name, value) = word.split_once('=').unwrap_or((word, ""));
        let value = std::iter::once(value)
            .chain(words.by_ref().map(|word| word.trim_start_matches('=')))
            .find(|value| !value.is_empty())
            .map(unquoted)
            .ok_or_else(|| Failure(BAD_CALL, format!("the option '{name}' has no value")))?;
        match (name, value) {
            ("host", "highs" | "scip") => host = value,
            ("host", _) => {
                return Err(Failure(BAD_CALL, format!("host is '{value}', but must be highs or scip")));
            }
            _ => settings.push(format!("{name}={value}")),
        }
    }
    Ok((host.into(), settings))
}

/// JuMP puts every string in quotes, and no shell takes them off.
fn unquoted(value: &str) -> &str {
    ['"', '\''].into_iter().find_map(|quote| value.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(value)
}

/// The caller of this protocol cannot pass flags.
fn in_terms_of_options(Failure(code, message): Failure) -> Failure {
    Failure(code, message.replace("--host scip", "the option host=scip"))
}

impl Echo {
    fn read(path: &Path) -> Result<Self, Failure> {
        let refuse =
            |cause: &dyn std::fmt::Display| Failure(BAD_CALL, format!("{}: {cause}", path.display()));
        let file = File::open(path).map_err(|cause| refuse(&cause))?;
        let (bytes, mut start) = (source::open(file).map_err(|cause| refuse(&cause))?, Vec::new());
        bytes.take(HEADER_BYTES).read_to_end(&mut start).map_err(|cause| refuse(&cause))?;
        Self::parse(&String::from_utf8_lossy(&start))
            .ok_or_else(|| refuse(&"line 1: it does not start with the header of an NL file"))
    }

    fn parse(text: &str) -> Option<Self> {
        let lines = text.split(['\n', '\r']);
        let mut lines =
            lines.filter_map(|line| line.split('#').next()).map(str::trim).filter(|it| !it.is_empty());
        let mut first = lines.next()?.strip_prefix(['g', 'b', 'G', 'B'])?.split_whitespace();
        let count = first.next().and_then(|word| word.parse().ok()).unwrap_or(0);
        let options: Vec<i64> = first.by_ref().take(count).map_while(|word| word.parse().ok()).collect();
        let is_usual = (USUAL_OPTIONS.len()..=MAX_OPTIONS).contains(&options.len());
        let options = if is_usual { options } else { USUAL_OPTIONS.into() };
        let tolerance = (options[1] == WITH_TOLERANCE)
            .then(|| first.next().and_then(|it| it.parse().ok()).unwrap_or(0.0));
        let mut sizes = lines.next()?.split_whitespace().map(|word| word.parse().ok());
        let (variables, constraints) = (sizes.next()??, sizes.next()??);
        Some(Self {
            options,
            tolerance,
            variables,
            constraints,
            objectives: sizes.next().flatten().unwrap_or(0),
        })
    }
}

/// AMPL's `solve_result_num` and its meaning. Callers go by the hundreds; the rest is as in AMPL's own drivers.
fn result_of(outcome: &Outcome) -> (u16, &'static str) {
    match (outcome.status, outcome.solution.is_some()) {
        (Status::Optimal, _) => (0, "optimal solution"),
        (Status::Infeasible, _) => (200, "infeasible problem"),
        (Status::Unbounded, _) => (300, "unbounded problem"),
        (Status::Interrupted, true) => (401, "interrupted, feasible solution"),
        (Status::TimeLimit, true) => (402, "time limit, feasible solution"),
        (Status::NodeLimit, true) => (404, "node limit, feasible solution"),
        (Status::MemoryLimit, true) => (411, "memory limit, feasible solution"),
        (Status::Interrupted, false) => (471, "interrupted, no solution"),
        (Status::TimeLimit, false) => (472, "time limit, no solution"),
        (Status::NodeLimit, false) => (474, "node limit, no solution"),
        (Status::MemoryLimit, false) => (481, "memory limit, no solution"),
        // Pyomo would call a code from 100 optimal, and would drop the solution with one from 500.
        (_, true) => (420, "numerical trouble, feasible solution"),
        (_, false) => (550, "numerical trouble, no solution"),
    }
}

fn write_sol(out: &mut dyn Write, echo: &Echo, outcome: &Outcome) -> io::Result<()> {
    let values = outcome.solution.as_deref().unwrap_or_default();
    let (code, meaning) = result_of(outcome);
    write!(out, "{NAME_AND_VERSION}: {meaning}")?;
    for (name, value) in [("objective", outcome.objective), ("bound", outcome.bound)] {
        value.map_or(Ok(()), |value| write!(out, "; {name} {value:?}"))?;
    }
    // The tolerance counts as two options, but stands after the sizes.
    writeln!(out, "\n\nOptions\n{}", echo.options.len() + echo.tolerance.map_or(0, |_| 2))?;
    echo.options.iter().try_for_each(|option| writeln!(out, "{option}"))?;
    // There are no dual values.
    writeln!(out, "{}\n0\n{}\n{}", echo.constraints, echo.variables, values.len())?;
    echo.tolerance.iter().chain(values).try_for_each(|value| writeln!(out, "{value:?}"))?;
    writeln!(out, "objno 0 {code}")?;
    // The format has no other place for a bound.
    if let Some(bound) = outcome.bound.filter(|bound| bound.is_finite() && echo.objectives > 0) {
        // After the kind come the number of values, the name's length with its NUL, and the size of a table.
        writeln!(out, "suffix {REAL_OF_OBJECTIVE} 1 {} 0 0\n{BOUND}\n0 {bound:?}", BOUND.len() + 1)?;
    }
    Ok(())
}
