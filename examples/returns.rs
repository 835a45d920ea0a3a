//! From a table of returns to the portfolio of at most five assets with the least value at risk.
//!
//!     cargo run --release --example returns -- examples/returns.csv
//!
//! The table has a line with the assets' names, and then a line of their returns for each period.

use std::error::Error;

use polycut::{Affine, Column, Cone, Model, Options};

const MOST_HELD: f64 = 5.0;
const BUY_IN: f64 = 0.05;
/// The loss is that which 95% of periods stay below, if returns are normal.
const QUANTILE: f64 = 1.645;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("give the path of a table of returns")?;
    let (names, periods) = read_table(&std::fs::read_to_string(path)?)?;
    let count = periods.len() as f64;
    let means: Vec<f64> = (0..names.len())
        .map(|asset| periods.iter().map(|period| period[asset]).sum::<f64>() / count)
        .collect();

    // A weight is zero unless its binary is 1. These two rows are all that polycut needs to see that.
    let (mut model, mut weights, mut held) = (Model::default(), Vec::new(), Vec::new());
    for mean in &means {
        let weight = model.add_column(Column::continuous(-mean, 0.0, 1.0))?;
        let is_held = model.add_column(Column::binary(0.0))?;
        model.add_row(f64::NEG_INFINITY, Affine::new([(weight, 1.0), (is_held, -1.0)], 0.0), 0.0)?;
        model.add_row(0.0, Affine::new([(weight, 1.0), (is_held, -BUY_IN)], 0.0), f64::INFINITY)?;
        weights.push(weight);
        held.push(is_held);
    }
    let sum = |columns: &[usize]| Affine::new(columns.iter().map(|&column| (column, 1.0)), 0.0);
    model.add_row(1.0, sum(&weights), 1.0)?;
    model.add_row(0.0, sum(&held), MOST_HELD)?;

    // The variance is a sum of squares, one for each period, so no covariance matrix is needed.
    let deviation = model.add_column(Column::continuous(QUANTILE, 0.0, f64::INFINITY))?;
    let mut cone = Cone::ordinary(Affine::column(deviation));
    for period in &periods {
        let surprises = period.iter().zip(&means).map(|(value, mean)| value - mean);
        cone.add_square(1.0 / (count - 1.0), &Affine::new(weights.iter().copied().zip(surprises), 0.0))?;
    }
    model.add_cone(cone)?;

    let outcome = model.solve(&Options::default())?;
    let (loss, solution) = outcome.objective.zip(outcome.solution).ok_or("no portfolio was found")?;
    println!("{}: value at risk {:.2}%", outcome.status.name(), 100.0 * loss);
    for (name, &weight) in names.iter().zip(&weights).filter(|(_, weight)| solution[**weight] > 0.0) {
        println!("{name:>8} {:5.1}%", 100.0 * solution[weight]);
    }
    Ok(())
}

/// The assets' names, and their returns in each period.
type Table = (Vec<String>, Vec<Vec<f64>>);

fn read_table(text: &str) -> Result<Table, Box<dyn Error>> {
    let mut lines =
        text.trim_start_matches('\u{feff}').lines().zip(1..).filter(|line| !line.0.trim().is_empty());
    let names: Vec<String> =
        lines.next().ok_or("the table is empty")?.0.split(',').map(|name| name.trim().into()).collect();
    let mut periods = Vec::new();
    for (line, number) in lines {
        let values: Result<Vec<f64>, _> = line.split(',').map(|value| value.trim().parse()).collect();
        let values = values.ok().filter(|values| values.len() == names.len());
        periods.push(values.ok_or(format!("line {number}: expected {} numbers", names.len()))?);
    }
    if periods.len() < 2 {
        return Err("a variance needs at least two periods".into());
    }
    Ok((names, periods))
}
