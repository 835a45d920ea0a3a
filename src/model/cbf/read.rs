//! The sections of a CBF file.

use super::lines::Lines;
use crate::cone::{Affine, Column, Cone, Head, Row};
use crate::error::{Error, Result};
use crate::model::{MAX_DIMENSION, Model, Sense};
use crate::tolerance;

const MAX_COEFFICIENTS: usize = 50_000_000;
const READ: [&str; 10] =
    ["VER", "OBJSENSE", "VAR", "INT", "CON", "OBJACOORD", "OBJBCOORD", "ACOORD", "BCOORD", "CHANGE"];
const SEMIDEFINITE: [&str; 6] = ["PSDVAR", "PSDCON", "OBJFCOORD", "FCOORD", "HCOORD", "DCOORD"];
const POWER: [&str; 2] = ["POWCONES", "POW*CONES"];

#[derive(Clone, Copy)]
enum Domain {
    Interval(f64, f64),
    Quadratic,
    Rotated,
}

/// A coefficient of `ACOORD`, with its line for the message about a repeat.
struct Entry {
    row: u32,
    column: u32,
    line: u32,
    value: f64,
}

struct Parser<'a> {
    lines: Lines<'a>,
    /// The keywords so far; the last is the current section.
    sections: Vec<&'static str>,
    /// Kept until the end, so that a file that is also malformed is reported as malformed.
    unsupported: Option<Error>,
    model: Model,
    variable_domains: Vec<(Domain, usize)>,
    row_domains: Vec<(Domain, usize)>,
    constants: Vec<f64>,
    entries: Vec<Entry>,
}

pub(super) fn parse(lines: Lines) -> Result<Model> {
    let mut parser = Parser {
        lines,
        sections: Vec::new(),
        unsupported: None,
        model: Model::default(),
        variable_domains: Vec::new(),
        row_domains: Vec::new(),
        constants: Vec::new(),
        entries: Vec::new(),
    };
    parser.read_sections()?;
    match parser.unsupported.take() {
        Some(error) => Err(error),
        None => parser.into_model(),
    }
}

/// A piece of the file that is safe to print.
fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("'{shown}'")
}

impl Parser<'_> {
    fn read_sections(&mut self) -> Result<()> {
        let mut skipping = false;
        while self.lines.advance()? {
            let mut keywords = READ.iter().chain(&SEMIDEFINITE).chain(&POWER).copied();
            let keyword = keywords.find(|keyword| keyword.eq_ignore_ascii_case(&self.lines.text));
            let found = || quoted(&self.lines.text);
            let keyword = match (keyword, self.sections.last()) {
                (Some("CHANGE"), Some(_)) => break,
                (Some(keyword @ "VER"), None) | (Some(keyword), Some(_)) => keyword,
                (_, None) => {
                    return Err(self
                        .lines
                        .malformed(format!("a CBF file starts with VER, but this one with {}", found())));
                }
                (None, _) if skipping => continue,
                (None, Some(last)) => {
                    let cause = format!("expected a keyword after the {last} section, but found {}", found());
                    return Err(self.lines.malformed(cause));
                }
            };
            if self.sections.contains(&keyword) {
                return Err(self.lines.malformed(format!("a second {keyword} section")));
            }
            self.sections.push(keyword);
            skipping = !READ.contains(&keyword);
            self.read_section(keyword)?;
        }
        match ["VER", "OBJSENSE"].into_iter().find(|needed| !self.sections.contains(needed)) {
            Some(missing) => Err(self.lines.malformed(format!("the file ends without a {missing} section"))),
            None => Ok(()),
        }
    }

    fn read_section(&mut self, keyword: &str) -> Result<()> {
        match keyword {
            "VER" => {
                self.next(1, "the version")?;
                let version = self.whole_number(0)?;
                if !(1..=3).contains(&version) {
                    return Err(self
                        .lines
                        .unsupported(format!("CBF version {version} is not supported, only 1 to 3")));
                }
            }
            "OBJSENSE" => {
                self.next(1, "MIN or MAX")?;
                self.model.sense = match self.lines.text.to_ascii_uppercase().as_str() {
                    "MIN" => Sense::Minimize,
                    "MAX" => Sense::Maximize,
                    _ => {
                        return Err(self.lines.malformed(format!(
                            "expected MIN or MAX, but found {}",
                            quoted(&self.lines.text)
                        )));
                    }
                };
            }
            "VAR" => {
                let count;
                (count, self.variable_domains) = self.read_domains("variables")?;
                self.model.columns = vec![Column::continuous(0.0, f64::NEG_INFINITY, f64::INFINITY); count];
            }
            "CON" => {
                let count;
                (count, self.row_domains) = self.read_domains("rows")?;
                self.constants = vec![0.0; count];
            }
            "INT" => {
                for _ in 0..self.read_count()? {
                    self.next(1, "a variable's index")?;
                    let column = self.index(0, "variable", self.model.columns.len())?;
                    self.model.columns[column].integer = true;
                }
            }
            "OBJACOORD" => {
                let costs = self.read_vector("variable", self.model.columns.len())?;
                self.model.columns.iter_mut().zip(costs).for_each(|(column, cost)| column.cost = cost);
            }
            "OBJBCOORD" => {
                self.next(1, "the objective's constant")?;
                self.model.offset = self.number(0)?;
            }
            "BCOORD" => self.constants = self.read_vector("row", self.constants.len())?,
            "ACOORD" => {
                for _ in 0..self.read_count()? {
                    self.next(3, "a row, a variable and a coefficient")?;
                    self.entries.push(Entry {
                        row: self.index(0, "row", self.constants.len())? as u32,
                        column: self.index(1, "variable", self.model.columns.len())? as u32,
                        line: self.lines.number as u32,
                        value: self.number(2)?,
                    });
                }
            }
            _ => self.refuse(if POWER.contains(&keyword) { "power" } else { "semidefinite" }, keyword),
        }
        Ok(())
    }

    fn refuse(&mut self, kind: &str, name: &str) {
        let cause = format!("{kind} cones ({name}) are not supported, only F, L+, L-, L=, Q and QR");
        self.unsupported.get_or_insert(self.lines.unsupported(cause));
    }

    fn read_domains(&mut self, what: &str) -> Result<(usize, Vec<(Domain, usize)>)> {
        self.next(2, &format!("the numbers of {what} and of cones"))?;
        let (total, count) =
            (self.limited(0, what, MAX_DIMENSION)?, self.limited(1, "cones", MAX_DIMENSION)?);
        let mut domains = Vec::new();
        let mut covered = 0;
        for _ in 0..count {
            self.next(2, "a cone's name and size")?;
            let size = self.limited(1, what, MAX_DIMENSION)?;
            domains.push((self.domain(size)?, size));
            covered += size;
        }
        if covered != total {
            return Err(self
                .lines
                .malformed(format!("the cones hold {covered} {what}, but {total} were announced")));
        }
        Ok((total, domains))
    }

    fn domain(&mut self, size: usize) -> Result<Domain> {
        let name = self.field(0).to_ascii_uppercase();
        let is_power = name.starts_with('@') && (name.ends_with(":POW") || name.ends_with(":POW*"));
        let kind = match name.as_str() {
            "F" => return Ok(Domain::Interval(f64::NEG_INFINITY, f64::INFINITY)),
            "L+" => return Ok(Domain::Interval(0.0, f64::INFINITY)),
            "L-" => return Ok(Domain::Interval(f64::NEG_INFINITY, 0.0)),
            "L=" => return Ok(Domain::Interval(0.0, 0.0)),
            "Q" if size >= 1 => return Ok(Domain::Quadratic),
            "QR" if size >= 2 => return Ok(Domain::Rotated),
            "Q" | "QR" => return Err(self.lines.malformed(format!("a {name} cone cannot have size {size}"))),
            "EXP" | "EXP*" => "exponential",
            "SVECPSD" => "semidefinite",
            "GMEANABS" | "GMEANABS*" | "GMEAN" | "GMEAN*" => "geometric mean",
            "ONENORM" | "INFNORM" => "norm",
            _ if is_power => "power",
            _ => return Err(self.lines.malformed(format!("{} is not a CBF cone", quoted(self.field(0))))),
        };
        self.refuse(kind, &name);
        Ok(Domain::Interval(0.0, 0.0))
    }

    fn read_count(&mut self) -> Result<usize> {
        self.next(1, "the number of entries")?;
        self.limited(0, "entries", MAX_COEFFICIENTS)
    }

    fn read_vector(&mut self, what: &str, length: usize) -> Result<Vec<f64>> {
        let mut values = vec![f64::NAN; length];
        let expected = format!("a {what} and a value");
        for _ in 0..self.read_count()? {
            self.next(2, &expected)?;
            let index = self.index(0, what, length)?;
            if !values[index].is_nan() {
                return Err(self.lines.malformed(format!("a second value for {what} {index}")));
            }
            values[index] = self.number(1)?;
        }
        Ok(values.into_iter().map(|value| if value.is_nan() { 0.0 } else { value }).collect())
    }

    /// Moves to a line that must have this many fields.
    fn next(&mut self, fields: usize, expected: &str) -> Result<()> {
        let section = self.sections.last().copied().unwrap_or_default();
        if !self.lines.advance()? {
            return Err(self
                .lines
                .malformed(format!("the file is cut off in {section}: expected {expected}")));
        }
        if self.lines.text.split_whitespace().count() != fields {
            let found = quoted(&self.lines.text);
            return Err(self.lines.malformed(format!("expected {expected} in {section}, but found {found}")));
        }
        Ok(())
    }

    fn field(&self, position: usize) -> &str {
        self.lines.text.split_whitespace().nth(position).unwrap_or_default()
    }

    fn whole_number(&self, position: usize) -> Result<u128> {
        let field = self.field(position);
        field.parse().map_err(|_| {
            self.lines.malformed(format!("expected a whole number from 0 up, but found {}", quoted(field)))
        })
    }

    fn limited(&self, position: usize, what: &str, limit: usize) -> Result<usize> {
        match self.whole_number(position)? {
            count if count <= limit as u128 => Ok(count as usize),
            count => {
                Err(self.lines.unsupported(format!("{count} {what} are more than the limit of {limit}")))
            }
        }
    }

    fn index(&self, position: usize, what: &str, count: usize) -> Result<usize> {
        match self.whole_number(position)? {
            index if index < count as u128 => Ok(index as usize),
            index => Err(self.lines.malformed(format!(
                "{what} index {index} is out of range: {count} are declared, numbered from 0"
            ))),
        }
    }

    fn number(&self, position: usize) -> Result<f64> {
        let field = self.field(position);
        let cause = match field.parse::<f64>() {
            Ok(value) if value.abs() < tolerance::INFINITE => return Ok(value),
            Ok(value) if value.is_finite() => "is too large: numbers must be below 1e20 in size",
            Ok(_) => "is not a finite number",
            Err(_) if field.contains(',') => {
                "has a comma: write numbers with a decimal point and no separators"
            }
            Err(_) => "is not a number",
        };
        Err(self.lines.malformed(format!("{} {cause}", quoted(field))))
    }

    fn into_model(mut self) -> Result<Model> {
        self.entries.sort_unstable_by_key(|entry| (entry.row, entry.column, entry.line));
        if let Some([first, second]) = self
            .entries
            .windows(2)
            .find(|pair| (pair[0].row, pair[0].column) == (pair[1].row, pair[1].column))
        {
            return Err(Error::Format(format!(
                "line {}: a second coefficient for row {} and variable {}; the first is on line {}",
                second.line, first.row, first.column, first.line
            )));
        }
        let mut model = self.model;
        let mut start = 0;
        for &(domain, size) in &self.variable_domains {
            let span = start..start + size;
            match domain {
                Domain::Interval(lower, upper) => {
                    model.columns[span]
                        .iter_mut()
                        .for_each(|column| (column.lower, column.upper) = (lower, upper));
                }
                _ => model.cones.push(cone(domain, span.map(Affine::column))),
            }
            start += size;
        }
        let mut entries = self.entries.as_slice();
        let mut forms = self.constants.iter().enumerate().map(|(row, &constant)| {
            let own;
            (own, entries) =
                entries.split_at(entries.iter().take_while(|entry| entry.row as usize == row).count());
            Affine::new(own.iter().map(|entry| (entry.column as usize, entry.value)), constant)
        });
        for &(domain, size) in &self.row_domains {
            let forms = forms.by_ref().take(size);
            match domain {
                Domain::Interval(lower, upper) => {
                    model.rows.extend(forms.map(|form| Row::new(lower, form, upper)))
                }
                _ => model.cones.push(cone(domain, forms)),
            }
        }
        Ok(model)
    }
}

fn cone(domain: Domain, mut forms: impl Iterator<Item = Affine>) -> Cone {
    let first = forms.next().unwrap_or_default();
    let head = match domain {
        Domain::Rotated => Head::Rotated(first, forms.next().unwrap_or_default().scaled(2.0)),
        _ => Head::Ordinary(first),
    };
    Cone { squares: forms.collect(), ..Cone::with_head(head) }
}
