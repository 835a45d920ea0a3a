//! A model as an MPS file in the free format.

use std::io::{self, Write};

use crate::io::flat::Flat;
use crate::io::named::Relation;
use crate::io::spelling::for_mps;
use crate::model::Sense;

/// Short names stand where the fixed format has them, since readers guess the format from each line.
fn line(out: &mut dyn Write, kind: &str, first: &str, second: &str, value: f64) -> io::Result<()> {
    let padding = |name: &str| 8_usize.saturating_sub(name.len());
    // `{:?}` prints the shortest digits that read back as the same number.
    writeln!(out, " {kind:2} {first}{0:1$}  {second}{0:2$}  {value:?}", "", padding(first), padding(second))
}

pub(in crate::io) fn write(flat: &Flat, out: &mut dyn Write) -> io::Result<()> {
    let names = flat.names(for_mps);
    let rows = || flat.rows.iter().zip(&names.rows);
    let columns = || flat.columns.iter().zip(&names.columns);
    writeln!(out, "NAME          polycut")?;
    if flat.sense == Sense::Maximize {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    writeln!(out, "ROWS\n N  {}", names.objective)?;
    let mut entries = vec![Vec::new(); flat.columns.len()];
    for (row, name) in rows() {
        let kind = match row.relation {
            Relation::AtMost => 'L',
            Relation::AtLeast => 'G',
            Relation::Equal => 'E',
        };
        writeln!(out, " {kind}  {name}")?;
        row.terms.iter().for_each(|&(column, value)| entries[column].push((name, value)));
    }

    writeln!(out, "COLUMNS")?;
    let mut is_in_integers = false;
    let mut mark = |out: &mut dyn Write, integer: bool| match std::mem::replace(&mut is_in_integers, integer)
    {
        before if before == integer => Ok(()),
        _ => writeln!(out, "    MARKER    'MARKER'{:17}'{}'", "", if integer { "INTORG" } else { "INTEND" }),
    };
    for ((column, name), entries) in columns().zip(entries) {
        mark(out, column.integer)?;
        if column.cost != 0.0 || entries.is_empty() {
            line(out, "", name, &names.objective, column.cost)?;
        }
        entries.into_iter().try_for_each(|(row, value)| line(out, "", name, row, value))?;
    }
    mark(out, false)?;

    writeln!(out, "RHS")?;
    let sides = rows().map(|(row, name)| (name, row.side)).chain([(&names.objective, -flat.offset)]);
    sides.filter(|it| it.1 != 0.0).try_for_each(|(name, side)| line(out, "", "RHS", name, side))?;
    let mut ranges = rows().filter_map(|(row, name)| Some((name, row.range?))).peekable();
    if ranges.peek().is_some() {
        writeln!(out, "RANGES")?;
    }
    ranges.try_for_each(|(name, range)| line(out, "", "RANGE", name, range))?;

    writeln!(out, "BOUNDS")?;
    // Readers differ on an integer without bounds and on a negative upper bound alone, so both bounds are written.
    for (column, name) in
        columns().filter(|it| it.0.integer || (it.0.lower, it.0.upper) != (0.0, f64::INFINITY))
    {
        for (bound, finite, infinite) in [(column.lower, "LO", "MI"), (column.upper, "UP", "PL")] {
            match bound.is_finite() {
                true => line(out, finite, "BOUND", name, bound)?,
                false => writeln!(out, " {infinite} BOUND     {name}")?,
            }
        }
    }

    for (row, name) in rows().filter(|it| !it.0.products.is_empty()) {
        writeln!(out, "QCMATRIX   {name}")?;
        for &(first, second, value) in &row.products {
            let (first, second) = (&names.columns[first], &names.columns[second]);
            if first == second {
                line(out, "", first, second, value)?;
            } else {
                line(out, "", first, second, value / 2.0)?;
                line(out, "", second, first, value / 2.0)?;
            }
        }
    }
    writeln!(out, "ENDATA")
}
