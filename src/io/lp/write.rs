//! A model as an LP file.

use std::fmt::{Arguments, Write as _};
use std::io::{self, Write};

use crate::io::flat::Flat;
use crate::io::named::Relation;
use crate::io::spelling::for_lp;
use crate::model::Sense;

/// A line ends with the first piece that passes this width, since some readers limit its length.
const WIDTH: usize = 80;

/// A statement that may take several lines. All are indented, as only a keyword is not.
struct Statement<'a> {
    out: &'a mut dyn Write,
    line: String,
}

impl Statement<'_> {
    fn add(&mut self, piece: Arguments) -> io::Result<()> {
        if self.line.len() > WIDTH {
            self.end()?;
            self.line.push(' ');
        }
        write!(self.line, " {piece}").map_err(io::Error::other)
    }

    /// `{:?}` prints the shortest digits that read back as the same number.
    fn add_term(&mut self, value: f64, factors: Arguments) -> io::Result<()> {
        self.add(format_args!("{} {:?}{factors}", if value < 0.0 { '-' } else { '+' }, value.abs()))
    }

    fn end(&mut self) -> io::Result<()> {
        writeln!(self.out, "{}", std::mem::take(&mut self.line))
    }
}

pub(in crate::io) fn write(flat: &Flat, out: &mut dyn Write) -> io::Result<()> {
    let names = flat.names(for_lp);
    let columns = || flat.columns.iter().zip(&names.columns);
    writeln!(out, "{}", if flat.sense == Sense::Minimize { "Minimize" } else { "Maximize" })?;
    let mut text = Statement { out, line: format!(" {}:", names.objective) };
    // Columns are numbered as they first appear, so those without a cost stand here too.
    columns().try_for_each(|(column, name)| text.add_term(column.cost, format_args!(" {name}")))?;
    if flat.offset != 0.0 {
        text.add_term(flat.offset, format_args!(""))?;
    }
    text.end()?;

    writeln!(text.out, "Subject To")?;
    for (row, name) in flat.rows.iter().zip(&names.rows) {
        text.add(format_args!("{name}:"))?;
        let is_empty = row.terms.is_empty() && row.products.is_empty() && !flat.columns.is_empty();
        for &(column, value) in row.terms.iter().chain(is_empty.then_some(&(0, 0.0))) {
            text.add_term(value, format_args!(" {}", names.columns[column]))?;
        }
        if !row.products.is_empty() {
            text.add(format_args!("+ ["))?;
            for &(first, second, value) in &row.products {
                match (&names.columns[first], &names.columns[second]) {
                    (name, _) if first == second => text.add_term(value, format_args!(" {name}^2"))?,
                    (name, other) => text.add_term(value, format_args!(" {name} * {other}"))?,
                }
            }
            text.add(format_args!("]"))?;
        }
        let relation = match row.relation {
            Relation::AtMost => "<=",
            Relation::AtLeast => ">=",
            Relation::Equal => "=",
        };
        text.add(format_args!("{relation} {:?}", row.side))?;
        text.end()?;
    }

    writeln!(out, "Bounds")?;
    for (column, name) in columns() {
        match (column.lower, column.upper) {
            (0.0, f64::INFINITY) => {}
            (f64::NEG_INFINITY, f64::INFINITY) => writeln!(out, " {name} free")?,
            (lower, f64::INFINITY) => writeln!(out, " {name} >= {lower:?}")?,
            (lower, upper) => writeln!(out, " {lower:?} <= {name} <= {upper:?}")?,
        }
    }
    for (heading, is_binary) in [("Binaries", true), ("Generals", false)] {
        let integers = columns().filter(|it| it.0.integer);
        let mut listed =
            integers.filter(|it| ((it.0.lower, it.0.upper) == (0.0, 1.0)) == is_binary).peekable();
        if listed.peek().is_some() {
            writeln!(out, "{heading}")?;
        }
        listed.try_for_each(|(_, name)| writeln!(out, " {name}"))?;
    }
    writeln!(out, "End")
}
