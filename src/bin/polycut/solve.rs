//! `polycut solve`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use polycut::{Error, Model, Options, Outcome, ScipSolver};
use serde_json::json;

use crate::output::{WholeFile, say, warn};
use crate::source::extension_of;
use crate::words::counted;
use crate::{BAD_CALL, Failure};

/// The shell's convention for a process ended by Ctrl-C: 128 plus the number of SIGINT.
const INTERRUPTED_EXIT_CODE: i32 = 130;
/// The extensions of formats that SCIP has a reader for, and polycut has not.
const ONLY_SCIP_READS: [&str; 5] = ["cip", "osil", "pip", "opb", "zpl"];
/// How polycut's readers end a refusal.
const SCIP_HINT: &str = "; try --host scip";

#[derive(clap::Args, Default)]
#[command(after_long_help = options_help(), allow_negative_numbers = true)]
pub struct Arguments {
    /// The model: CBF, LP, MPS or NL, plain or gzipped; with SCIP also CIP, OSiL and whatever else it reads.
    file: PathBuf,
    /// The solver that runs the search.
    #[arg(long, value_parser = ["highs", "scip"], default_value = "highs")]
    host: String,
    /// Which cuts to use; each level includes the one before [default: all].
    #[arg(long, value_parser = ["none", "polymatroid", "strengthened", "all"])]
    cuts: Option<String>,
    /// Stop after this long.
    #[arg(long, value_name = "SECONDS")]
    time_limit: Option<String>,
    /// Stop after this many nodes; the root is the first.
    #[arg(long, value_name = "N")]
    node_limit: Option<String>,
    /// Stop at this relative gap [default: 1e-4].
    #[arg(long)]
    gap: Option<String>,
    /// Threads that search the tree [default: 1].
    #[arg(long, value_name = "N")]
    threads: Option<String>,
    /// Set an option by name; --help lists them. A name with a slash is a parameter of SCIP's.
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Read SCIP's parameters from this settings file; needs --host scip. Other flags take precedence.
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    /// Write the best solution to this file.
    #[arg(long, value_name = "OUT")]
    solution: Option<PathBuf>,
    /// Stop at the first cut, bound or fixing that removes this solution, written as by --solution.
    #[arg(long, value_name = "FILE")]
    debug_solution: Option<PathBuf>,
    /// Print the result as one JSON object and nothing else.
    #[arg(long)]
    json: bool,
}

/// The table of options, laid out as the flags above it are.
fn options_help() -> String {
    let mut help = String::from("Options for --set:");
    for line in Options::reference().replace('`', "").lines().skip(2) {
        if let [name, values, default, meaning] =
            line.trim_matches(['|', ' ']).split(" | ").collect::<Vec<_>>()[..]
        {
            help += &format!("\n  {name}\n          {meaning}\n          [{values}; default: {default}]\n");
        }
    }
    help
}

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let options = options_from(arguments)?;
    let target = arguments.solution.as_deref().map(WholeFile::reserve).transpose()?;
    if arguments.solution.as_ref().is_some_and(|path| {
        path.canonicalize().is_ok_and(|path| arguments.file.canonicalize().is_ok_and(|file| file == path))
    }) {
        return Err(Failure(BAD_CALL, "--solution names the model's own file".into()));
    }
    let outcome = solve(arguments, options)?;
    let shown = say(&if arguments.json { as_json(&outcome) } else { summary(&outcome) });
    match (target, &outcome.solution, outcome.objective) {
        (Some(target), Some(solution), Some(objective)) => target.write(|out| {
            writeln!(out, "# status {}\n# objective {objective}", outcome.status.name())?;
            let name = |index: usize| {
                outcome.names.as_ref().map_or(format!("x{index}"), |names| names[index].clone())
            };
            solution
                .iter()
                .enumerate()
                .try_for_each(|(index, value)| writeln!(out, "{} {value}", name(index)))
        })?,
        (Some(_), ..) => warn("polycut: there is no solution to write"),
        (None, ..) => {}
    }
    shown
}

/// Solves an NL file as `solve` does with just `--host` and `--set`, and prints the same.
pub fn for_ampl(file: PathBuf, host: String, set: Vec<String>) -> Result<Outcome, Failure> {
    let arguments = Arguments { file, host, set, ..Arguments::default() };
    let outcome = solve(&arguments, options_from(&arguments)?)?;
    say(&summary(&outcome))?;
    Ok(outcome)
}

fn solve(arguments: &Arguments, mut options: Options) -> Result<Outcome, Failure> {
    let model = match read(&arguments.file) {
        Err(cause) if !is_for_scips_reader(arguments, &cause) => return Err(cause.into()),
        read => read,
    };
    if let Some(path) = &arguments.debug_solution {
        options.set_debug_solution(&read_solution(path, model.as_ref().map_err(Error::clone)?)?);
    }
    // The first Ctrl-C stops the solve cleanly, and a second exits at once. If the signal handler cannot be installed,
    // the first one ends the process.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED_EXIT_CODE);
        }
    });
    options.set_interrupt(|| INTERRUPTED.load(Ordering::Relaxed));
    if !arguments.json {
        options.set_log(|line| _ = say(line));
    }
    let mut outcome = match &model {
        Ok(model) if arguments.host == "highs" => model.solve(&options)?,
        _ => {
            let mut scip = ScipSolver::new(&options)?;
            if let Some(path) = &arguments.settings {
                scip.set_settings_file(path);
            }
            for (name, value) in arguments
                .set
                .iter()
                .filter_map(|setting| setting.split_once('='))
                .filter(|pair| pair.0.contains('/'))
            {
                scip.set(name.trim(), value);
            }
            match &model {
                Ok(model) => scip.solve(model)?,
                Err(refusal) => solve_as_scip_reads(&scip, &arguments.file, refusal)?,
            }
        }
    };
    if let (Some(solution), Some(names)) = (&mut outcome.solution, &outcome.names) {
        solution.truncate(names.len());
    }
    Ok(outcome)
}

fn read(path: &Path) -> Result<Model, Error> {
    let extension = extension_of(path);
    Model::read(path).map_err(|error| match error {
        Error::Format(cause) if ONLY_SCIP_READS.contains(&extension.as_str()) => {
            Error::Format(format!("{cause}; --host scip reads .{extension} files"))
        }
        other => other,
    })
}

/// Whether SCIP's readers get a file that polycut's have refused.
fn is_for_scips_reader(arguments: &Arguments, refusal: &Error) -> bool {
    matches!(refusal, Error::Format(_) | Error::Unsupported(_))
        && arguments.host == "scip"
        && extension_of(&arguments.file) != "cbf"
}

/// For a file that polycut's readers have refused.
fn solve_as_scip_reads(scip: &ScipSolver, file: &Path, refusal: &Error) -> Result<Outcome, Error> {
    scip.solve_file(file).map_err(|error| match error {
        Error::Format(cause)
            if cause.starts_with(&file.display().to_string())
                && !ONLY_SCIP_READS.contains(&extension_of(file).as_str()) =>
        {
            let own = refusal.to_string();
            Error::Format(format!("{cause}, and neither could polycut: {}", own.trim_end_matches(SCIP_HINT)))
        }
        other => other,
    })
}

/// Reads a solution file with lines such as `x3 1.5`. A variable that the file leaves out is 0.
fn read_solution(path: &Path, model: &Model) -> Result<Vec<f64>, Error> {
    let bytes = std::fs::read(path).map_err(|cause| Error::Io(format!("{}: {cause}", path.display())))?;
    let names: Option<HashMap<_, _>> =
        model.names().map(|names| names.iter().map(String::as_str).zip(0..).collect());
    let columns = model.names().map_or(model.columns().len(), <[String]>::len);
    let column_of = |name: &str| match &names {
        Some(names) => names.get(name).copied(),
        None => name.strip_prefix('x')?.parse().ok().filter(|&index| index < columns),
    };
    // A name may have a `#` or a space in it, so each `#` is tried as the start of a comment.
    let entry_in = |text: &str| {
        let (name, value) = text.trim().rsplit_once(char::is_whitespace)?;
        column_of(name.trim_end()).zip(value.parse::<f64>().ok().filter(|value| value.is_finite()))
    };
    let mut solution = vec![0.0; columns];
    for (line, number) in String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').lines().zip(1..) {
        let mut ends = line.match_indices('#').map(|found| found.0).chain([line.len()]);
        if let Some((index, value)) = ends.find_map(|end| entry_in(&line[..end])) {
            solution[index] = value;
        } else if !line.split('#').next().unwrap_or_default().trim().is_empty() {
            let name = if names.is_some() {
                "a variable of the model".into()
            } else {
                format!("x and an index below {columns}")
            };
            return Err(Error::Format(format!(
                "{}: line {number}: expected {name}, then a number",
                path.display()
            )));
        }
    }
    Ok(solution)
}

fn options_from(arguments: &Arguments) -> Result<Options, Error> {
    if arguments.settings.is_some() && arguments.host != "scip" {
        return Err(Error::Argument("--settings names a file of SCIP's, and needs --host scip".into()));
    }
    let mut options = Options::default();
    let Arguments { cuts, time_limit, node_limit, gap, threads, .. } = arguments;
    for (name, value) in [
        ("cuts", cuts),
        ("time_limit", time_limit),
        ("node_limit", node_limit),
        ("gap", gap),
        ("threads", threads),
    ] {
        if let Some(value) = value {
            options
                .set(name, value)
                .map_err(|cause| Error::Argument(format!("--{}: {cause}", name.replace('_', "-"))))?;
        }
    }
    for setting in &arguments.set {
        let (name, value) = setting
            .split_once('=')
            .ok_or_else(|| Error::Argument(format!("--set takes NAME=VALUE, not '{setting}'")))?;
        match name.contains('/') {
            true if arguments.host == "scip" => {}
            true => {
                return Err(Error::Argument(format!(
                    "{name} is a parameter of SCIP's, and needs --host scip"
                )));
            }
            false => _ = options.set(name.trim(), value)?,
        }
    }
    Ok(options)
}

fn as_json(outcome: &Outcome) -> String {
    let Outcome { status, objective, bound, root_bound, nodes, seconds, solution, .. } = outcome;
    let mut object = json!({
        "status": status.name(), "objective": objective, "bound": bound, "root_bound": root_bound,
        "nodes": nodes, "seconds": seconds, "solution": solution,
    });
    if let Some(names) = &outcome.names {
        object["names"] = json!(names);
    }
    object.to_string()
}

fn summary(outcome: &Outcome) -> String {
    let number = |value: Option<f64>| {
        value.map_or("-".into(), |value| format!("{value:.9e}").parse::<f64>().unwrap_or(value).to_string())
    };
    let mut lines = vec![
        format!("\nStatus      {}", outcome.status.name()),
        format!("Objective   {}", number(outcome.objective)),
        format!("Bound       {}", number(outcome.bound)),
        format!("Root bound  {}", number(outcome.root_bound)),
        format!("Nodes       {}", outcome.nodes),
        format!("Seconds     {:.3}", outcome.seconds),
    ];
    let statistics = &outcome.statistics;
    if let [Some(solves), Some(steps), Some(fallbacks)] =
        ["qp.solves", "qp.steps", "qp.fallbacks"].map(|name| statistics.get(name))
    {
        lines.push(format!("QPs         {solves}, with {steps} steps; {fallbacks} left a node undecided"));
    }
    if let Some((nodes, seconds)) =
        statistics.get("search.nodes").filter(|&it| it > 0.0).zip(statistics.get("search.seconds"))
    {
        lines.push(format!("Own search  {} in {seconds:.3} seconds", counted(nodes as u64, "node")));
    }
    if let Some((solves, pivots)) = statistics.get("lp.solves").zip(statistics.get("lp.pivots")) {
        lines.push(format!("LPs         {solves}, with {pivots} pivots"));
    }
    if statistics.iter().len() > 0 {
        lines.push(format!("\n{:<14} {:>9} {:>9} {:>9}", "Cuts", "found", "applied", "seconds"));
    }
    for family in statistics.iter().filter_map(|(name, _)| name.strip_prefix("cuts.")?.strip_suffix(".found"))
    {
        let [found, applied, seconds] = ["found", "applied", "seconds"]
            .map(|what| statistics.get(&format!("cuts.{family}.{what}")).unwrap_or(0.0));
        lines.push(format!("  {family:<12} {found:>9} {applied:>9} {seconds:>9.3}"));
    }
    lines.join("\n")
}
