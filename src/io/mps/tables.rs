//! The rows and columns of an MPS file, filled line by line.
//!
//! A line that is refused changes nothing, so that it can be read again in the fixed format.

use std::collections::HashMap;

use super::fields::Fields;
use super::functions::relation_in;
use crate::error::Result;
use crate::io::draft::{Draft, Origin, Variable};
use crate::io::lines::quoted;
use crate::io::named::{MAXIMIZE, MINIMIZE, NamedDraft, Polynomial, Relation, is_any, require_room};
use crate::model::{MAX_DIMENSION, Sense};

struct Row {
    origin: Origin,
    /// None for the objective, and for rows that restrict nothing.
    relation: Option<Relation>,
    body: Polynomial,
    side: f64,
    range: Option<f64>,
    condition: Option<(usize, bool)>,
}

/// Which bounds of a column the file gives.
#[derive(Clone, Copy, Default)]
struct Given {
    any: bool,
    lower: bool,
    binary: bool,
}

/// The sections whose lines may start with the name of a vector.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Vector {
    Sides,
    Ranges,
    Bounds,
}

#[derive(Default)]
pub(super) struct Tables {
    pub named: NamedDraft,
    pub objective_name: Option<String>,
    pub objective: Option<usize>,
    rows: Vec<Row>,
    row_names: HashMap<String, usize>,
    given: Vec<Given>,
    is_in_integers: bool,
    /// The first vector of each kind. The others are alternatives, which solvers pass over.
    vectors: [Option<String>; 3],
}

impl Tables {
    pub fn set_sense(&mut self, fields: &Fields, word: &str) -> Result<()> {
        self.named.draft.sense = match word {
            _ if is_any(word, MINIMIZE) => Sense::Minimize,
            _ if is_any(word, MAXIMIZE) => Sense::Maximize,
            _ => return Err(fields.expected_for("MIN or MAX", word)),
        };
        Ok(())
    }

    pub fn row(&self, fields: &Fields, name: &str) -> Result<usize> {
        let missing = || fields.malformed(format!("ROWS has no row {}", quoted(name)));
        self.row_names.get(name).copied().ok_or_else(missing)
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.row_names.contains_key(name) || self.named.find(name).is_some()
    }

    pub fn add_row(&mut self, fields: &Fields, is_kept: bool) -> Result<()> {
        let (relation, name) = match fields.words[..] {
            ["N" | "n", name] => (None, name),
            ["N" | "n", name, _, _, _, _] => {
                return Err(Origin::new("objective", name, fields.line).refused("it is one of several"));
            }
            [kind, name] if relation_in(kind).is_some() => (relation_in(kind), name),
            _ => return Err(fields.expected("N, L, G or E, and the name of a row")),
        };
        require_room(self.rows.len(), MAX_DIMENSION, "rows", fields.line)?;
        if self.row_names.contains_key(name) {
            return Err(fields.malformed(format!("there is a row {} already", quoted(name))));
        }
        if relation.is_none() && self.objective_name.as_deref().is_none_or(|wanted| wanted == name) {
            self.objective.get_or_insert(self.rows.len());
        }
        self.row_names.insert(name.into(), self.rows.len());
        let origin =
            Origin::new(if relation.is_some() { "constraint" } else { "objective" }, name, fields.line);
        let (body, side, range, condition) = Default::default();
        self.rows.push(Row { origin, relation: relation.filter(|_| is_kept), body, side, range, condition });
        Ok(())
    }

    pub fn add_entries(&mut self, fields: &Fields) -> Result<()> {
        let (name, pairs) = match &fields.words[..] {
            [_, marker, kind] if is_any(marker, &["'MARKER'"]) => {
                self.is_in_integers = is_any(kind, &["'INTORG'"]);
                let is_known = self.is_in_integers || is_any(kind, &["'INTEND'"]);
                return if is_known { Ok(()) } else { Err(fields.expected_for("INTORG or INTEND", kind)) };
            }
            [name, pairs @ ..] if matches!(pairs.len(), 2 | 4) => (name, pairs),
            _ => return Err(fields.expected("a variable, and one or two rows with their numbers")),
        };
        let entry = |pair: &[&str]| Ok((self.row(fields, pair[0])?, fields.coefficient(pair[1])?));
        let entries = pairs.chunks(2).map(entry).collect::<Result<Vec<_>>>()?;
        let column = self.named.column(name, fields.line)?;
        self.given.resize(self.named.draft.variables.len(), Given::default());
        self.named.draft.variables[column].column.integer |= self.is_in_integers;
        for (row, value) in entries {
            self.named.count_entry(fields.line)?;
            self.rows[row].body.linear.push((column, value));
        }
        Ok(())
    }

    fn is_first(&mut self, vector: Vector, name: Option<&str>) -> bool {
        name.is_none_or(|name| self.vectors[vector as usize].get_or_insert_with(|| name.into()) == name)
    }

    /// Reads a line of `RHS` or `RANGES`.
    pub fn add_sides(&mut self, fields: &Fields, vector: Vector) -> Result<()> {
        if !(2..=5).contains(&fields.words.len()) {
            return Err(fields.expected("a name, and one or two rows with their numbers"));
        }
        let (name, pairs) = fields.words.split_at(fields.words.len() % 2);
        let entry = |pair: &[&str]| Ok((self.row(fields, pair[0])?, fields.bound(pair[1])?));
        let entries = pairs.chunks(2).map(entry).collect::<Result<Vec<_>>>()?;
        if self.is_first(vector, name.first().copied()) {
            for (row, value) in entries {
                match vector {
                    Vector::Ranges => self.rows[row].range = Some(value),
                    _ if self.objective == Some(row) && value.is_infinite() => {
                        return Err(fields.malformed("the objective's constant must be below 1e20 in size"));
                    }
                    _ => self.rows[row].side = value,
                }
            }
        }
        Ok(())
    }

    pub fn add_bound(&mut self, fields: &Fields) -> Result<()> {
        const SHAPE: &str = "a type of bound, a name, a variable and a number";
        let kind = fields.words[0].to_ascii_uppercase();
        let needs_no_value = ["FR", "MI", "PL", "BV", "SC"].contains(&kind.as_str());
        let (vector, name, value) = match fields.words[1..] {
            [name] if needs_no_value => (None, name, None),
            [vector, name] if needs_no_value && self.named.find(vector).is_none() => {
                (Some(vector), name, None)
            }
            [vector, name] if needs_no_value && self.named.find(name).is_some() => (Some(vector), name, None),
            [_, name] if self.named.find(name).is_some() && fields.bound(name).is_err() => {
                return Err(fields.expected(SHAPE));
            }
            [name, value] => (None, name, Some(value)),
            [vector, name, value] => (Some(vector), name, Some(value)),
            _ => return Err(fields.expected(SHAPE)),
        };
        let index = fields.column(&self.named, name)?;
        let value = value.map(|word| fields.bound(word)).transpose()?;
        let (lower, upper) = match kind.as_str() {
            "LO" | "LI" => (value, None),
            // With a negative upper bound, the format takes the lower bound of 0 away.
            "UP" | "UI" => {
                ((value < Some(0.0) && !self.given[index].lower).then_some(f64::NEG_INFINITY), value)
            }
            "SC" | "SI" => (None, value),
            "FX" => (value, value),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            "BV" => (None, None),
            _ => return Err(fields.expected_for("a type of bound such as UP or LO", fields.words[0])),
        };
        if self.is_first(Vector::Bounds, vector) {
            let Variable { origin, column, is_semicontinuous } = &mut self.named.draft.variables[index];
            (column.lower, column.upper) = (lower.unwrap_or(column.lower), upper.unwrap_or(column.upper));
            column.integer |= ["LI", "UI", "SI", "BV"].contains(&kind.as_str());
            *is_semicontinuous |= kind.starts_with('S');
            origin.line = fields.line;
            let given = &mut self.given[index];
            given.any = true;
            given.lower |= lower.is_some();
            given.binary |= kind == "BV";
        }
        Ok(())
    }

    /// Adds one or two entries of a matrix to a row, times the factor for the diagonal or that for the rest.
    pub fn add_products(&mut self, fields: &Fields, row: usize, factors: (f64, f64)) -> Result<()> {
        if !matches!(fields.words.len(), 3 | 5) {
            return Err(fields.expected("two variables and a number"));
        }
        let first = fields.column(&self.named, fields.words[0])?;
        let entry = |pair: &[&str]| Ok((fields.column(&self.named, pair[0])?, fields.coefficient(pair[1])?));
        for (second, value) in fields.words[1..].chunks(2).map(entry).collect::<Result<Vec<_>>>()? {
            self.named.count_entry(fields.line)?;
            let factor = if first == second { factors.0 } else { factors.1 };
            self.rows[row].body.products.push((first, second, factor * value));
        }
        Ok(())
    }

    pub fn add_indicator(&mut self, fields: &Fields) -> Result<()> {
        const SHAPE: &str = "IF, a row, a variable, and 0 or 1";
        let [kind, row, name, value] = fields.words[..] else { return Err(fields.expected(SHAPE)) };
        let (index, column) = (self.row(fields, row)?, fields.column(&self.named, name)?);
        let row = &mut self.rows[index];
        match fields.coefficient(value)? {
            _ if is_any(kind, &["IFF", "FI"]) => {
                Err(row.origin.refused("an indicator must have the type IF"))
            }
            _ if row.condition.is_some() => Err(fields.malformed("the row has an indicator already")),
            value @ (0.0 | 1.0) if is_any(kind, &["IF"]) => {
                row.condition = Some((column, value == 1.0));
                Ok(())
            }
            _ => Err(fields.expected(SHAPE)),
        }
    }

    /// Reads a line of `SOS`: a heading `S1 name`, or a member with its weight and perhaps the set's name before it.
    pub fn add_to_set(&mut self, fields: &Fields) -> Result<()> {
        let member = match fields.words[..] {
            [name, weight] | [_, name, weight] => {
                fields.coefficient(weight).and(fields.column(&self.named, name))
            }
            _ => Err(fields.expected("a variable and its weight")),
        };
        let origin = || Origin::new("set", fields.words.get(1).copied().unwrap_or_default(), fields.line);
        match (member, self.named.draft.sets.last_mut(), fields.words[0]) {
            (Ok(column), Some(set), _) => set.1.push(column),
            (_, _, "S1" | "s1") => self.named.draft.sets.push((origin(), Vec::new())),
            (_, _, "S2" | "s2") => return Err(origin().refused("it is a special ordered set of type 2")),
            (Err(error), Some(_), _) => return Err(error),
            _ => return Err(fields.expected("S1 and the name of a set")),
        }
        self.named.count_entry(fields.line)
    }

    pub fn into_draft(mut self) -> Result<Draft> {
        for (Variable { column, .. }, given) in self.named.draft.variables.iter_mut().zip(&self.given) {
            // CPLEX, Gurobi and SCIP all read an integer without bounds as a binary. A binary keeps its tighter bounds,
            // since Gurobi writes a fixed one as `FX` and then `BV`.
            if given.binary || (column.integer && !given.any) {
                (column.lower, column.upper) = (column.lower.max(0.0), column.upper.min(1.0));
            }
        }
        for (index, Row { origin, relation, body, side, range, condition }) in
            self.rows.into_iter().enumerate()
        {
            let sides = match (relation, range) {
                (None, _) if self.objective == Some(index) => {
                    self.named.set_objective(origin, Polynomial { constant: 0.0 - side, ..body });
                    continue;
                }
                (None, _) => continue,
                (Some(relation), Some(range)) if side.is_finite() => match relation {
                    Relation::AtMost => (side - range.abs(), side),
                    Relation::AtLeast => (side, side + range.abs()),
                    Relation::Equal => (side + range.min(0.0), side + range.max(0.0)),
                },
                (Some(relation), _) => relation.sides(side),
            };
            self.named.add_row(origin, body, sides, condition)?;
        }
        Ok(self.named.draft)
    }
}
