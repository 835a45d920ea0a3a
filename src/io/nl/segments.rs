//! The segments that follow the header, in any order.

use std::collections::BTreeMap;

use super::graph::{Graph, Id};
use super::header::Header;
use super::input::Input;
use crate::error::Result;
use crate::io::lines::quoted;
use crate::model::Sense;

/// In the kind of a suffix, these bits say what it belongs to, and the next one that its values are not whole.
const SUFFIX_OWNER: usize = 3;
const SUFFIX_IS_REAL: usize = 4;

/// The part of a constraint or an objective that one segment gives.
pub(super) struct Part<T> {
    pub index: usize,
    pub place: usize,
    pub content: T,
}

/// The parts of all constraints, or of all objectives. They are lists, so that a count in the header takes no memory.
#[derive(Default)]
pub(super) struct Functions {
    pub expressions: Vec<Part<Id>>,
    pub linear: Vec<Part<Vec<(usize, f64)>>>,
}

#[derive(Default)]
pub(super) struct Segments {
    pub graph: Graph,
    pub constraints: Functions,
    pub objectives: Functions,
    /// Of the first objective.
    pub sense: Sense,
    pub bounds: Vec<(f64, f64)>,
    pub place_of_bounds: usize,
    pub sides: Vec<(f64, f64)>,
    pub start: Vec<(usize, f64)>,
    /// The place and the members of each special ordered set, by its suffix `sosno`, which is negative for type 2.
    pub sets: BTreeMap<i64, (usize, Vec<usize>)>,
    /// Where variables have the suffix `sos`, and whether constraints have it too.
    sos_of_variables: Option<usize>,
    has_sos_of_constraints: bool,
    /// How often the `C` segments use a variable.
    nonlinear_uses: usize,
    has_column_lengths: bool,
}

impl Segments {
    /// Reads to the end of the file. Each constraint and objective then has one expression, and the parts are in order.
    pub fn read(input: &mut Input, header: &Header) -> Result<Self> {
        let mut all = Self::default();
        while let Some(key) = input.key()? {
            input.count_entry()?;
            all.read_segment(key, input, header)?;
        }
        if all.bounds.len() < header.variables {
            return Err(input.malformed("the file ends without a b segment, which has the bounds"));
        }
        if all.sides.len() < header.constraints {
            return Err(
                input.malformed("the file ends without an r segment, which has the constraints' sides")
            );
        }
        // SCIP counts the variables of a nonlinear constraint as entries, but gives it no `J` segment. It writes no `k`
        // segment either, as the writers do that list all entries.
        let unlisted = if all.has_column_lengths { 0 } else { all.nonlinear_uses };
        let entries = header.nonzeros[0].saturating_sub(unlisted);
        all.constraints.check(input, ['C', 'J'], header.constraints, entries)?;
        all.objectives.check(input, ['O', 'G'], header.objectives, header.nonzeros[1])?;
        all.graph.fold(&all.bounds, input)?;
        // AMPL gives `sos` to the variables and constraints by which it has made a piecewise-linear term linear. These
        // are complete without the set.
        match all.sos_of_variables {
            Some(place) if !all.has_sos_of_constraints => {
                Err(input.unsupported_at(place, "an SOS2 constraint"))
            }
            _ => Ok(all),
        }
    }

    fn read_segment(&mut self, key: u8, input: &mut Input, header: &Header) -> Result<()> {
        let place = input.place();
        match key {
            b'C' => {
                let index = input.index("constraint", header.constraints)?;
                let (first, content) = (self.graph.nodes.len(), self.graph.read(input, header)?);
                self.nonlinear_uses += self.graph.uses_of_variables(first);
                self.constraints.expressions.push(Part { index, place, content });
            }
            b'O' => {
                let index = input.index("objective", header.objectives)?;
                if input.count("0 to minimise or 1 to maximise")? != 0 && index == 0 {
                    self.sense = Sense::Maximize;
                }
                let content = self.graph.read(input, header)?;
                self.objectives.expressions.push(Part { index, place, content });
            }
            b'J' => {
                let index = input.index("constraint", header.constraints)?;
                let content = read_values(input, "variable", header.variables, Input::coefficient)?;
                self.constraints.linear.push(Part { index, place, content });
            }
            b'G' => {
                let index = input.index("objective", header.objectives)?;
                let content = read_values(input, "variable", header.variables, Input::coefficient)?;
                self.objectives.linear.push(Part { index, place, content });
            }
            b'V' => self.graph.read_definition(input, header)?,
            b'b' if self.bounds.is_empty() => {
                (self.bounds, self.place_of_bounds) = (read_ranges(input, header.variables)?, place)
            }
            b'r' if self.sides.is_empty() => self.sides = read_ranges(input, header.constraints)?,
            b'b' | b'r' => return Err(input.malformed(format!("the {} segment is given twice", key as char))),
            b'x' => self.start.extend(read_values(input, "variable", header.variables, Input::real)?),
            b'd' => _ = read_values(input, "constraint", header.constraints, Input::real)?,
            b'k' | b'K' => {
                self.has_column_lengths = true;
                // JuMP writes −1 for a model without variables.
                for _ in 0..input.integer("the number of columns")? {
                    input.entry()?;
                    input.count("the length of a column")?;
                }
            }
            b'S' => self.read_suffix(input, header)?,
            b'F' => {
                (0..3).try_for_each(|_| input.integer("a number").map(drop))?;
                let name = quoted(&input.name()?);
                return Err(input.unsupported_at(place, &format!("the imported function {name}")));
            }
            b'L' => return Err(input.unsupported("a logical constraint")),
            _ => return Err(input.expected("the letter of a segment")),
        }
        Ok(())
    }

    /// Only the suffixes of special ordered sets change the model. Others, such as priorities, are advice.
    fn read_suffix(&mut self, input: &mut Input, header: &Header) -> Result<()> {
        let (place, kind) = (input.place(), input.count("the kind of a suffix")?);
        let (count, name) = (input.count("the number of values")?, input.name()?);
        let (owner, size) = match kind & SUFFIX_OWNER {
            0 => ("variable", header.variables),
            // Logical constraints are numbered after the others, and are refused where they stand.
            1 => ("constraint", usize::MAX),
            2 => ("objective", header.objectives),
            _ => ("problem", 1),
        };
        for _ in 0..count {
            input.entry()?;
            let index = input.index(owner, size)?;
            let value = if kind & SUFFIX_IS_REAL == 0 { input.whole_value()? } else { input.real()? };
            match (owner, name.as_str()) {
                _ if value == 0.0 => {}
                ("variable", "sosno") if value.fract() != 0.0 => {
                    return Err(input.malformed(format!("sosno is {value:?}, but must be a whole number")));
                }
                ("variable", "sosno") => {
                    self.sets.entry(value as i64).or_insert((place, Vec::new())).1.push(index);
                }
                ("variable", "sos") => self.sos_of_variables = Some(place),
                ("constraint", "sos") => self.has_sos_of_constraints = true,
                _ => {}
            }
        }
        Ok(())
    }
}

impl Functions {
    /// Sorts the parts, and fails if one is repeated or missing. NL has no end mark, so only the header's counts show
    /// that a file is cut off.
    fn check(&mut self, input: &Input, keys: [char; 2], count: usize, nonzeros: usize) -> Result<()> {
        sort_parts(&mut self.expressions, keys[0], input)?;
        sort_parts(&mut self.linear, keys[1], input)?;
        if self.expressions.len() < count {
            let missing = self.expressions.iter().zip(0..).take_while(|(part, at)| part.index == *at).count();
            return Err(input.malformed(format!("the file ends without the segment {}{missing}", keys[0])));
        }
        let found: usize = self.linear.iter().map(|part| part.content.len()).sum();
        if found < nonzeros {
            let key = keys[1];
            let cause =
                format!("the file ends with {found} entries in {key} segments, but declares {nonzeros}");
            return Err(input.malformed(cause));
        }
        Ok(())
    }
}

fn sort_parts<T>(parts: &mut [Part<T>], key: char, input: &Input) -> Result<()> {
    parts.sort_by_key(|part| part.index);
    match parts.windows(2).find(|pair| pair[0].index == pair[1].index) {
        Some([_, Part { index, place, .. }]) => {
            Err(input.malformed_at(*place, format!("the segment {key}{index} is given twice")))
        }
        _ => Ok(()),
    }
}

/// Reads a count, and then so many pairs of an index below `size` and a value.
fn read_values<'a>(
    input: &mut Input<'a>,
    owner: &str,
    size: usize,
    value: fn(&mut Input<'a>) -> Result<f64>,
) -> Result<Vec<(usize, f64)>> {
    let count = input.count("the number of entries")?;
    (0..count).map(|_| input.entry().and_then(|()| Ok((input.index(owner, size)?, value(input)?)))).collect()
}

fn read_ranges(input: &mut Input, count: usize) -> Result<Vec<(f64, f64)>> {
    let range = |_| {
        let (lower, upper) = match input.key()? {
            Some(b'0') => (input.bound()?, input.bound()?),
            Some(b'1') => (f64::NEG_INFINITY, input.bound()?),
            Some(b'2') => (input.bound()?, f64::INFINITY),
            Some(b'3') => (f64::NEG_INFINITY, f64::INFINITY),
            Some(b'4') => input.bound().map(|value| (value, value))?,
            Some(b'5') => return Err(input.unsupported("a complementarity constraint")),
            _ => return Err(input.expected("a kind of bound from 0 to 5")),
        };
        if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            return Err(input.malformed("a bound is infinite on the wrong side"));
        }
        Ok((lower, upper))
    };
    (0..count).map(range).collect()
}
