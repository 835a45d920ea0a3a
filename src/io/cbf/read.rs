//! The sections of a CBF file.

use super::coordinates::{Coordinates, Entry};
use crate::cone::{Affine, Column, Cone, Head, Row};
use crate::error::{Error, Result};
use crate::io::lines::{Lines, quoted};
use crate::model::{MAX_DIMENSION, Model, Sense};
use crate::tolerance;

/// The most entries in one `COORD` section, which limits the memory that a file can claim.
const MAX_SECTION_ENTRIES: usize = 50_000_000;
/// By how many the declared variables, or rows, may outnumber the file's entries. Without this limit, a file of a few
/// bytes could declare a model of gigabytes.
const MAX_UNUSED: usize = 100_000;
/// After an unsupported section, the file is still scanned for format errors, but skipping stops at this line number.
const LAST_SKIPPED_LINE: usize = 100_000;
const SUPPORTED: [&str; 10] =
    ["VER", "OBJSENSE", "VAR", "INT", "CON", "OBJACOORD", "OBJBCOORD", "ACOORD", "BCOORD", "CHANGE"];
const SEMIDEFINITE: [&str; 6] = ["PSDVAR", "PSDCON", "OBJFCOORD", "FCOORD", "HCOORD", "DCOORD"];
const POWER: [&str; 2] = ["POWCONES", "POW*CONES"];

#[derive(Clone, Copy)]
enum Domain {
    Interval(f64, f64),
    Quadratic,
    Rotated,
}

/// What `VAR` or `CON` declares.
#[derive(Default)]
struct Declared {
    count: usize,
    domains: Vec<(Domain, usize)>,
}

/// The parser stores only entries that the file contains. Memory for the declared numbers of variables and rows is
/// allocated after the whole file has been validated.
struct Parser<'a> {
    lines: Lines<'a>,
    /// The keywords so far; the last is the current section.
    sections: Vec<&'static str>,
    /// The first unsupported feature. It is reported at the end, so that a format error later in the file takes
    /// precedence.
    unsupported: Option<Error>,
    model: Model,
    variables: Declared,
    rows: Declared,
    integers: Vec<u32>,
    costs: Vec<Entry>,
    constants: Vec<Entry>,
    entries: Vec<Entry>,
}

pub(super) fn parse(lines: Lines) -> Result<Model> {
    let (sections, unsupported, model, variables, rows, integers, costs, constants, entries) =
        Default::default();
    let mut parser =
        Parser { lines, sections, unsupported, model, variables, rows, integers, costs, constants, entries };
    parser.read_sections()?;
    parser.unsupported.take().map_or(Ok(()), Err)?;
    parser.require_use(parser.variables.count, "variables", parser.costs.len())?;
    parser.require_use(parser.rows.count, "rows", parser.constants.len())?;
    Ok(parser.into_model())
}

impl Parser<'_> {
    fn read_sections(&mut self) -> Result<()> {
        let mut skipping = false;
        while self.lines.advance()? {
            let mut keywords = SUPPORTED.iter().chain(&SEMIDEFINITE).chain(&POWER).copied();
            let keyword = keywords.find(|keyword| keyword.eq_ignore_ascii_case(&self.lines.text));
            let found = || quoted(&self.lines.text);
            let keyword = match (keyword, self.sections.last()) {
                (Some("CHANGE"), Some(_)) => break,
                (Some(keyword @ "VER"), None) | (Some(keyword), Some(_)) => keyword,
                (_, None) => {
                    return self
                        .malformed(format!("a CBF file starts with VER, but this one with {}", found()));
                }
                (None, _) if skipping && self.lines.number > LAST_SKIPPED_LINE => return Ok(()),
                (None, _) if skipping => continue,
                (None, Some(last)) => {
                    let cause = format!("expected a keyword after the {last} section, but found {}", found());
                    return self.malformed(cause);
                }
            };
            if self.sections.contains(&keyword) {
                return self.malformed(format!("a second {keyword} section"));
            }
            self.sections.push(keyword);
            skipping = !SUPPORTED.contains(&keyword);
            self.read_section(keyword)?;
        }
        match ["VER", "OBJSENSE"].into_iter().find(|needed| !self.sections.contains(needed)) {
            Some(missing) => self.malformed(format!("the file ends without its {missing} section")),
            None => Ok(()),
        }
    }

    fn read_section(&mut self, keyword: &str) -> Result<()> {
        match keyword {
            "VER" => {
                self.next(1, "the version")?;
                let version = self.whole_number(0)?;
                if !(1..=4).contains(&version) {
                    return Err(self
                        .lines
                        .unsupported(format!("CBF version {version} is not supported, only 1 to 4")));
                }
            }
            "OBJSENSE" => {
                self.next(1, "MIN or MAX")?;
                self.model.sense = match self.lines.text.to_ascii_uppercase().as_str() {
                    "MIN" => Sense::Minimize,
                    "MAX" => Sense::Maximize,
                    _ => {
                        return self.malformed(format!(
                            "expected MIN or MAX, but found {}",
                            quoted(&self.lines.text)
                        ));
                    }
                };
            }
            "VAR" => self.variables = self.read_domains("variables")?,
            "CON" => self.rows = self.read_domains("rows")?,
            "INT" => {
                for _ in 0..self.read_count(MAX_DIMENSION)? {
                    self.next(1, "a variable's index")?;
                    self.integers.push(self.variable(0)?);
                }
            }
            "OBJACOORD" => {
                let costs = Coordinates::new(|entry| format!("value for variable {}", entry.column));
                self.costs = self.read_entries(costs, 2, "a variable and a value", |parser| {
                    Ok((0, parser.variable(0)?))
                })?;
            }
            "OBJBCOORD" => {
                self.next(1, "the objective's constant")?;
                self.model.offset = self.number(0)?;
            }
            "BCOORD" => {
                let constants = Coordinates::new(|entry| format!("value for row {}", entry.row));
                self.constants =
                    self.read_entries(constants, 2, "a row and a value", |parser| Ok((parser.row(0)?, 0)))?;
            }
            "ACOORD" => {
                let entries = Coordinates::new(|entry| {
                    format!("coefficient for row {} and variable {}", entry.row, entry.column)
                });
                self.entries =
                    self.read_entries(entries, 3, "a row, a variable and a coefficient", |parser| {
                        Ok((parser.row(0)?, parser.variable(1)?))
                    })?;
            }
            _ => self.refuse(if POWER.contains(&keyword) { "power" } else { "semidefinite" }, keyword),
        }
        Ok(())
    }

    fn malformed<T>(&self, cause: impl std::fmt::Display) -> Result<T> {
        Err(self.lines.malformed(cause))
    }

    fn refuse(&mut self, kind: &str, name: &str) {
        let cause = format!("{kind} cones ({name}) are not supported, only F, L+, L-, L=, Q and QR");
        self.unsupported.get_or_insert(self.lines.unsupported(cause));
    }

    fn read_domains(&mut self, what: &str) -> Result<Declared> {
        self.next(2, &format!("the numbers of {what} and of cones"))?;
        let (total, count) =
            (self.limited(0, what, MAX_DIMENSION)?, self.limited(1, "cones", MAX_DIMENSION)?);
        let mut domains = Vec::new();
        let mut covered = 0;
        for _ in 0..count {
            self.next(2, "a cone's name and size")?;
            let size = self.limited(1, what, MAX_DIMENSION)?;
            let domain = self.domain(size)?;
            domains.extend((size > 0).then_some((domain, size)));
            covered += size;
            if covered > total {
                break;
            }
        }
        if covered != total {
            return self.malformed(format!(
                "the cones up to here hold {covered} {what}, but {total} were announced"
            ));
        }
        Ok(Declared { count: total, domains })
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
            "Q" | "QR" => return self.malformed(format!("a {name} cone cannot have size {size}")),
            "EXP" | "EXP*" => "exponential",
            "SVECPSD" => "semidefinite",
            "GMEANABS" | "GMEANABS*" | "GMEAN" | "GMEAN*" => "geometric mean",
            "ONENORM" | "INFNORM" => "norm",
            _ if is_power => "power",
            _ => return self.malformed(format!("{} is not a CBF cone", quoted(self.field(0)))),
        };
        self.refuse(kind, &name);
        Ok(Domain::Interval(0.0, 0.0))
    }

    fn read_count(&mut self, limit: usize) -> Result<usize> {
        self.next(1, "the number of entries")?;
        self.limited(0, "entries", limit)
    }

    /// Reads a `COORD` section: a count, then that many lines of indices followed by a value.
    fn read_entries(
        &mut self,
        mut entries: Coordinates,
        fields: usize,
        expected: &str,
        position: impl Fn(&Self) -> Result<(u32, u32)>,
    ) -> Result<Vec<Entry>> {
        for _ in 0..self.read_count(MAX_SECTION_ENTRIES)? {
            self.next(fields, expected)?;
            let (row, column) = position(self)?;
            entries.push(Entry {
                row,
                column,
                line: self.lines.number as u32,
                value: self.number(fields - 1)?,
            })?;
        }
        entries.finish()
    }

    /// Moves to a line that must have this many fields.
    fn next(&mut self, fields: usize, expected: &str) -> Result<()> {
        let section = self.sections.last().copied().unwrap_or_default();
        if !self.lines.advance()? {
            return self.malformed(format!("the file is cut off in {section}: expected {expected}"));
        }
        if self.lines.text.split_whitespace().count() != fields {
            let found = quoted(&self.lines.text);
            return self.malformed(format!("expected {expected} in {section}, but found {found}"));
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

    fn variable(&self, position: usize) -> Result<u32> {
        self.index(position, "variable", "VAR", self.variables.count)
    }

    fn row(&self, position: usize) -> Result<u32> {
        self.index(position, "row", "CON", self.rows.count)
    }

    fn index(&self, position: usize, what: &str, section: &str, count: usize) -> Result<u32> {
        match self.whole_number(position)? {
            index if index < count as u128 => Ok(index as u32),
            index if !self.sections.contains(&section) => {
                self.malformed(format!("{what} {index} is used, but no {section} section comes before it"))
            }
            index => self.malformed(format!(
                "{what} index {index} is out of range: {count} are declared, numbered from 0"
            )),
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
        self.malformed(format!("{} {cause}", quoted(field)))
    }

    fn require_use(&self, count: usize, what: &str, own_entries: usize) -> Result<()> {
        let entries = own_entries + self.entries.len();
        if count > entries + MAX_UNUSED {
            let cause = format!(
                "{count} {what} have only {entries} entries; the limit is {MAX_UNUSED} more {what} than entries"
            );
            return Err(self.lines.unsupported(cause));
        }
        Ok(())
    }

    fn into_model(self) -> Model {
        let mut model = self.model;
        model.columns = vec![Column::continuous(0.0, f64::NEG_INFINITY, f64::INFINITY); self.variables.count];
        self.integers.iter().for_each(|&column| model.columns[column as usize].integer = true);
        self.costs.iter().for_each(|entry| model.columns[entry.column as usize].cost = entry.value);
        let mut start = 0;
        for &(domain, size) in &self.variables.domains {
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
        let (mut entries, mut constants) = (self.entries.as_slice(), self.constants.as_slice());
        let mut forms = (0..self.rows.count).map(|row| {
            let constant = take_row(&mut constants, row).first().map_or(0.0, |entry| entry.value);
            let own = take_row(&mut entries, row);
            Affine::new(own.iter().map(|entry| (entry.column as usize, entry.value)), constant)
        });
        for &(domain, size) in &self.rows.domains {
            let forms = forms.by_ref().take(size);
            match domain {
                Domain::Interval(lower, upper) => {
                    model.rows.extend(forms.map(|form| Row::new(lower, form, upper)))
                }
                _ => model.cones.push(cone(domain, forms)),
            }
        }
        model
    }
}

/// Removes the entries of `row` from the front of `entries`, which are sorted by row, and returns them.
fn take_row<'a>(entries: &mut &'a [Entry], row: usize) -> &'a [Entry] {
    let own;
    (own, *entries) = entries.split_at(entries.iter().take_while(|entry| entry.row as usize == row).count());
    own
}

fn cone(domain: Domain, mut forms: impl Iterator<Item = Affine>) -> Cone {
    let first = forms.next().unwrap_or_default();
    let head = match domain {
        Domain::Rotated => Head::Rotated(first, forms.next().unwrap_or_default().scaled(2.0)),
        _ => Head::Ordinary(first),
    };
    Cone { squares: forms.collect(), ..Cone::with_head(head) }
}
