//! The `polycut` command.

mod ampl;
mod generate;
mod inspect;
mod output;
mod solve;

// These files are the library's too. Including them keeps their items out of its public API.
#[path = "../../capi/json.rs"]
mod json;
#[path = "../../io/source.rs"]
#[expect(dead_code, reason = "the command only opens a file")]
mod source;
#[path = "../../words.rs"]
mod words;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use polycut::{self as error, ConeReport, Error, SearchReport};

/// Solves mixed-integer conic models that have binaries under a square root.
#[derive(Parser)]
#[command(name = "polycut", version, after_help = ampl::HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a model.
    Solve(solve::Arguments),
    /// Show which cones and side constraints are found in a model, and why a cone is left alone.
    Inspect(inspect::Arguments),
    /// Write a random model of one family as CBF.
    #[command(subcommand, subcommand_value_name = "FAMILY", subcommand_help_heading = "Families")]
    Generate(generate::Family),
}

/// Why the command failed: the exit code and the message.
struct Failure(u8, String);

/// The exit code for a fault in the arguments or the input files.
const BAD_CALL: u8 = 2;
/// The exit code for any other failure.
const OTHER_FAILURE: u8 = 1;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let is_callers =
            matches!(error, Error::Argument(_) | Error::Io(_) | Error::Format(_) | Error::Unsupported(_));
        Self(if is_callers { BAD_CALL } else { OTHER_FAILURE }, error.to_string())
    }
}

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    std::panic::set_hook(Box::new(|fault| {
        output::warn(&format!("polycut: internal error, please report it: {fault}"))
    }));
    let run = || match &words[..] {
        // Modelling tools fix these two calls, which fit no subcommand.
        [stub, flag, settings @ ..] if flag == "-AMPL" => ampl::run(stub, settings),
        [flag] if flag == "-v" => output::say(ampl::NAME_AND_VERSION),
        _ => match Arguments::parse().command {
            Command::Solve(arguments) => solve::run(&arguments),
            Command::Inspect(arguments) => inspect::run(&arguments),
            Command::Generate(family) => generate::run(&family),
        },
    };
    match std::panic::catch_unwind(run) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(Failure(code, message))) => {
            output::warn(&format!("polycut: {message}"));
            ExitCode::from(code)
        }
        Err(_) => ExitCode::from(OTHER_FAILURE),
    }
}
