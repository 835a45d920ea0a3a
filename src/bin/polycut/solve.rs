//! `polycut solve`.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use polycut::{Error, Model, Options, Outcome, ScipSolver};
use serde_json::json;

use crate::output::{WholeFile, say, warn};
use crate::{BAD_CALL, Failure};

/// The shell's convention for a process ended by Ctrl-C: 128 plus the number of SIGINT.
const INTERRUPTED_EXIT_CODE: i32 = 130;

#[derive(clap::Args)]
#[command(after_long_help = format!("Options for --set:\n\n{}", Options::reference()), allow_negative_numbers = true)]
pub struct Arguments {
    /// The model: CBF, plain or gzipped; with SCIP also LP, MPS, CIP, NL, OSiL and whatever else it reads.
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

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let mut options = options_from(arguments)?;
    let target = arguments.solution.as_deref().map(WholeFile::reserve).transpose()?;
    if arguments.solution.as_ref().is_some_and(|path| {
        path.canonicalize().is_ok_and(|path| arguments.file.canonicalize().is_ok_and(|file| file == path))
    }) {
        return Err(Failure(BAD_CALL, "--solution names the model's own file".into()));
    }
    let model = read(arguments)?;
    if let Some(path) = &arguments.debug_solution {
        options.set_debug_solution(&read_solution(
            path,
            model.as_ref().map_or(0, |model| model.columns().len()),
        )?);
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
    let outcome = match &model {
        Some(model) if arguments.host == "highs" => model.solve(&options)?,
        _ => {
            let mut scip = ScipSolver::new(&options)?;
            for (name, value) in arguments
                .set
                .iter()
                .filter_map(|setting| setting.split_once('='))
                .filter(|pair| pair.0.contains('/'))
            {
                scip.set(name.trim(), value);
            }
            model.as_ref().map_or_else(|| scip.solve_file(&arguments.file), |model| scip.solve(model))?
        }
    };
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

/// Reads the model as CBF, which is recognised by content. Returns none if the file is not CBF and is left to SCIP's
/// readers, which go by its extension.
fn read(arguments: &Arguments) -> Result<Option<Model>, Error> {
    let name = arguments.file.to_string_lossy().to_ascii_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |parts| parts.1);
    let is_scips = ["lp", "mps", "cip", "nl", "osil", "pip", "opb", "zpl"].contains(&extension);
    match Model::read(&arguments.file) {
        Err(Error::Format(_)) if arguments.host == "scip" && extension != "cbf" => Ok(None),
        Err(Error::Format(cause)) if is_scips => {
            Err(Error::Format(format!("{cause}; --host scip reads .{extension} files")))
        }
        read => read.map(Some),
    }
}

/// Reads a solution file with lines such as `x3 1.5`. A variable that the file leaves out is 0.
fn read_solution(path: &Path, columns: usize) -> Result<Vec<f64>, Error> {
    let bytes = std::fs::read(path).map_err(|cause| Error::Io(format!("{}: {cause}", path.display())))?;
    let mut solution = vec![0.0; columns];
    for (line, number) in String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').lines().zip(1..) {
        let entry = match line.split('#').next().unwrap_or_default().split_whitespace().collect::<Vec<_>>()[..]
        {
            [] => continue,
            [name, value] => name
                .strip_prefix('x')
                .and_then(|index| index.parse::<usize>().ok())
                .zip(value.parse::<f64>().ok()),
            _ => None,
        };
        let Some((index, value)) = entry.filter(|entry| entry.0 < columns && entry.1.is_finite()) else {
            let expected = format!("x and an index below {columns}, then a number");
            return Err(Error::Format(format!("{}: line {number}: expected {expected}", path.display())));
        };
        solution[index] = value;
    }
    Ok(solution)
}

fn options_from(arguments: &Arguments) -> Result<Options, Error> {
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
        lines.push(format!("QPs         {solves}, with {steps} steps; {fallbacks} left to an LP"));
    }
    if let Some((nodes, seconds)) =
        statistics.get("search.nodes").filter(|&it| it > 0.0).zip(statistics.get("search.seconds"))
    {
        lines.push(format!("Own search  {nodes} nodes in {seconds:.3} seconds"));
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
