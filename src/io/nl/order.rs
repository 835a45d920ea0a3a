//! Which variables are integers. NL says so only by their order, and by counts in its header.

use std::ops::Range;

use crate::error::{Error, Result};

/// The line of the header that counts the integers.
const INTEGERS_LINE: usize = 7;

/// The variables come in groups: nonlinear in both constraints and objectives, in constraints alone, in objectives
/// alone, and linear. Each group ends with its integers, of which the linear group has the binaries first.
pub(super) struct Order {
    pub variables: usize,
    /// Where the nonlinear variables of constraints end, those of objectives, and those of both.
    pub nonlinear: [usize; 3],
    /// The binary and the other integers of the linear group, and then the integers of the first three.
    pub integers: [usize; 5],
    /// AMPL and Pyomo put a comment on the first line, and JuMP does not.
    pub has_comment: bool,
}

pub(super) struct Integers {
    pub binaries: Range<usize>,
    all: [Range<usize>; 4],
}

impl Integers {
    pub fn contains(&self, variable: usize) -> bool {
        self.all.iter().any(|range| range.contains(&variable))
    }
}

impl Order {
    /// `gradient` has the variables of the objective's `G` segment.
    pub fn integers(&self, gradient: impl Iterator<Item = usize>) -> Result<Integers> {
        let ([of_constraints, of_objectives, both], variables) = (self.nonlinear, self.variables);
        let [binary, general, counts @ ..] = self.integers;
        let [constraints_alone, objectives_alone] = self
            .as_jump_counts(gradient)
            .unwrap_or([both..of_constraints, of_constraints..of_constraints.max(of_objectives)]);
        let linear = constraints_alone.end.max(objectives_alone.end)..variables;
        let groups = [0..both, constraints_alone, objectives_alone, linear];
        let counts = [counts[0], counts[1], counts[2], binary.saturating_add(general)];
        if groups.iter().zip(counts).any(|(group, count)| count > group.len()) {
            let cause = "there are more integer variables than variables of their kind";
            return Err(Error::Format(format!("line {INTEGERS_LINE}: {cause}")));
        }
        let all = std::array::from_fn(|index| groups[index].end - counts[index]..groups[index].end);
        Ok(Integers { binaries: variables - general - binary..variables - general, all })
    }

    /// The second and third group, if the file is JuMP's. JuMP puts the smaller of the two first, and leaves each out of
    /// the other's count. Its `G` segment has exactly the variables that it counts for the objective.
    fn as_jump_counts(&self, gradient: impl Iterator<Item = usize>) -> Option<[Range<usize>; 2]> {
        let [of_constraints, of_objectives, both] = self.nonlinear;
        let end = of_constraints + of_objectives - both;
        let groups = match of_objectives > of_constraints {
            true => [both..of_constraints, of_constraints..end],
            false => [of_objectives..end, both..of_objectives],
        };
        let is_jumps =
            !self.has_comment && end <= self.variables && gradient.eq((0..both).chain(groups[1].clone()));
        is_jumps.then_some(groups)
    }
}
