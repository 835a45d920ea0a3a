//! Reads NL, the format in which AMPL, Pyomo and JuMP hand a model to a solver.

mod expand;
mod graph;
mod header;
mod input;
mod names;
mod operators;
mod order;
mod segments;

pub(super) use names::path_beside;

use std::fs::File;
use std::path::Path;

use self::expand::{Expanded, Expander};
use self::header::Header;
use self::input::Input;
use self::segments::{Part, Segments};
use super::draft::{Draft, Variable};
use super::source::{self, Source};
use crate::cone::{Affine, Column, Row};
use crate::error::Result;
use crate::model::{Algebraic, Model};

/// `g` for text or `b` for binary, and the number of AMPL's options.
pub(super) fn starts_with(word: &str) -> bool {
    word.strip_prefix(['g', 'b', 'G', 'B']).is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The number of variables that a file declares, if it is an NL file.
pub(crate) fn declared_variables(path: &Path) -> Option<usize> {
    let source = source::open(File::open(path).ok()?).ok()?;
    Header::read(&mut Input::new(source)).ok().map(|header| header.variables)
}

pub(super) fn read(source: Source, path: &Path) -> Result<Model> {
    let mut input = Input::new(source);
    let header = Header::read(&mut input)?;
    let mut segments = Segments::read(&mut input, &header)?;
    let mut start = vec![f64::NAN; if segments.start.is_empty() { 0 } else { header.variables }];
    segments.start.drain(..).filter(|it| it.1.is_finite()).for_each(|(index, value)| start[index] = value);
    Draft { start, ..draft_of(segments, &header, &input, path)? }.finish()
}

fn draft_of(segments: Segments, header: &Header, input: &Input, path: &Path) -> Result<Draft> {
    let variables = variables_of(&segments, header, input, path)?;
    let Segments { graph, constraints, objectives, sense, sides, sets, .. } = segments;
    let (mut draft, mut expander) = (Draft { variables, sense, ..Draft::default() }, Expander::new(&graph));
    // The objectives' names follow the constraints'.
    let count = header.constraints + header.objectives;
    let mut names = names::beside(path, "row", count).unwrap_or_default().into_iter();

    let mut linear = constraints.linear.into_iter().peekable();
    for (Part { index, place, content }, (lower, upper)) in constraints.expressions.into_iter().zip(sides) {
        let origin = input.origin("constraint", names.next().unwrap_or_else(|| format!("C{index}")), place);
        let mut sum = expander.constraint(content).map_err(|reason| origin.refused(reason))?;
        sum.linear
            .extend(linear.next_if(|part| part.index == index).into_iter().flat_map(|part| part.content));
        if sum.nonlinear.is_empty() {
            origin.check_form(&Affine::constant(sum.constant))?;
            draft.rows.push((origin, Row::new(lower, Affine::new(sum.linear, sum.constant), upper)));
        } else {
            draft.algebraic.push((origin, Algebraic { expression: sum.into_expression(), lower, upper }));
        }
    }

    // Of several objectives, the first counts, as in other solvers for AMPL.
    if let Some(&Part { place, content, .. }) = objectives.expressions.first() {
        let origin = input.origin("objective", names.next().unwrap_or_default(), place);
        let Expanded { mut linear, constant, nonlinear } =
            expander.objective(content).map_err(|reason| origin.refused(reason))?;
        linear.extend(
            objectives.linear.into_iter().filter(|part| part.index == 0).flat_map(|part| part.content),
        );
        let costs = Affine::new(linear, constant);
        origin.check_form(&costs)?;
        costs.terms.iter().for_each(|&(column, cost)| draft.variables[column].column.cost = cost);
        draft.constant = constant;
        if !nonlinear.is_empty() {
            draft.objective = Some((origin, Expanded { nonlinear, ..Expanded::default() }.into_expression()));
        }
    }

    for (number, (place, members)) in sets {
        match number {
            1.. => draft.sets.push((input.origin("SOS1 constraint", number.to_string(), place), members)),
            // Two members are always neighbours.
            _ if members.len() <= 2 => {}
            _ => return Err(input.unsupported_at(place, "an SOS2 constraint")),
        }
    }
    Ok(draft)
}

fn variables_of(segments: &Segments, header: &Header, input: &Input, path: &Path) -> Result<Vec<Variable>> {
    let gradient = segments.objectives.linear.iter().flat_map(|part| &part.content);
    let integers = header.order.integers(gradient.map(|entry| entry.0))?;
    let mut names = names::beside(path, "col", header.variables).unwrap_or_default().into_iter();
    let variable = |(index, &(lower, upper)): (usize, &(f64, f64))| {
        let name = names.next().unwrap_or_else(|| format!("x{index}"));
        let is_binary = integers.binaries.contains(&index);
        let (lower, upper) = if is_binary { (lower.max(0.0), upper.min(1.0)) } else { (lower, upper) };
        let column = Column { integer: integers.contains(index), ..Column::continuous(0.0, lower, upper) };
        Variable { column, ..Variable::new(input.origin("variable", name, segments.place_of_bounds)) }
    };
    Ok(segments.bounds.iter().enumerate().map(variable).collect())
}
