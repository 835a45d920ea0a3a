//! `polycut inspect`.

use std::path::PathBuf;

use polycut::{Model, SideConstraint};
use serde_json::json;

use crate::output::say;
use crate::words::counted;
use crate::{Failure, json};

#[derive(clap::Args)]
pub struct Arguments {
    /// The model: CBF, LP, MPS or NL, plain or gzipped.
    file: PathBuf,
    /// Print the result as one JSON object and nothing else.
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let model = Model::read(&arguments.file)?;
    let (columns, rows, cones) = (model.columns().len(), model.rows().len(), model.inspect());
    let integers = model.columns().iter().filter(|column| column.integer).count();
    let search = model.inspect_search();
    if arguments.json {
        let cones: Vec<_> = cones.iter().map(json::of_cone).collect();
        let search = json::of_search(&search);
        let found = json!({ "columns": columns, "integers": integers, "rows": rows, "cones": cones, "search": search });
        return say(&found.to_string());
    }
    let (columns, rows) = (counted(columns, "column"), counted(rows, "row"));
    say(&format!("{columns} ({integers} integer), {rows}, {}", counted(cones.len(), "cone")))?;
    let mut first = 0;
    for run in cones.chunk_by(|a, b| a == b) {
        let (cone, last) = (&run[0], first + run.len() - 1);
        let name = if last == first { format!("Cone {first}") } else { format!("Cones {first} to {last}") };
        say(&format!(
            "\n{name}: {}; binaries: {}; other squares: {}",
            if cone.rotated { "rotated" } else { "ordinary" },
            cone.binaries,
            cone.squares
        ))?;
        for SideConstraint { kind, rows, binaries, .. } in &cone.side_constraints {
            say(&format!("  strengthened by {kind} (rows: {rows}; binaries: {binaries})"))?;
        }
        if cone.amounts > 0 {
            say(&format!(
                "  perspective cuts for {} that a binary switches on",
                counted(cone.amounts, "amount")
            ))?;
        }
        if cone.hulls > 0 {
            say(&format!("  hull cuts for {} of blocks with integers", counted(cone.hulls, "square")))?;
        }
        cone.reason.map_or(Ok(()), |reason| say(&format!("  no polymatroid cuts: {reason}")))?;
        first = last + 1;
    }
    say(&format!("\nNodes: {}", search.relaxation))?;
    if search.blocks > 0 {
        let (blocks, states) = (counted(search.blocks, "block"), counted(search.states, "state"));
        say(&format!("  {blocks} with {states}, joined by {}", counted(search.long_rows, "long row")))?;
    }
    search.reasons.iter().try_for_each(|reason| say(&format!("  {reason}")))
}
