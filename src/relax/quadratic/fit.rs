//! A program for one subtree: without the variables that are off there, and with its bodies split for the rest.

use std::sync::Arc;

use super::lagrangian::Lagrangian;
use super::lifted::Iterate;
use super::program::{Program, Variable};
use super::split::split;
use crate::cone::{Bounds, Literal};
use crate::stop::Stop;

/// The steps of ADMM between two proofs. A proof and its QP cost about four of them.
const STEPS: usize = 12;
/// A step takes cubic time and square memory in the number of variables: with this many, half a second and 100 MB.
const MAX_VARIABLES: usize = 1500;
/// The work of a step, for the cube and the square of a remainder's size.
const WORK_PER_CUBE: f64 = 0.02;
const WORK_PER_SQUARE: f64 = 8.0;

#[derive(Debug)]
pub(super) struct Fit {
    pub program: Arc<Program>,
    iterate: Iterate,
}

/// The variables that may be on within these bounds.
fn live(program: &Program, bounds: Bounds) -> Vec<usize> {
    let is_live = |&index: &usize| match program.switches.get(index) {
        Some(switch) => switch.fixed_value(bounds) != Some(false),
        None => bounds.of(program.variables[index].column) != (0.0, 0.0),
    };
    (0..program.variables.len()).filter(is_live).collect()
}

impl Fit {
    /// The work of `next`. None if there is nothing to split, or too much.
    pub fn work(whole: &Program, bounds: Bounds) -> Option<f64> {
        whole.cones.ratio.is_none().then_some(())?;
        let live = Some(live(whole, bounds)).filter(|live| live.len() <= MAX_VARIABLES)?;
        let sizes = whole
            .bodies
            .iter()
            .map(|body| live.iter().filter(|&&it| body.remainder.entry(it, it) > 0.0).count() as f64);
        let step: f64 = sizes.map(|size| size * size * (WORK_PER_CUBE * size + WORK_PER_SQUARE)).sum();
        (step > 0.0).then_some(STEPS as f64 * step)
    }

    /// A fit for these bounds, from a QP's optimum within them. That QP is of the `last` fit, or else of the whole program.
    pub fn next(
        (whole, last): (&Program, Option<&Self>),
        (node, tangents): (&Lagrangian, &[(f64, f64)]),
        bounds: Bounds,
        stop: &Stop,
    ) -> Option<Self> {
        let kept = live(&node.program, bounds);
        let mut iterate = match last {
            Some(last) => last.iterate.narrowed(&kept),
            None => Iterate::at(node, tangents)?.narrowed(&kept),
        };
        let origins: Vec<usize> = kept.iter().map(|&index| node.program.variables[index].origin).collect();
        let mut program = whole.narrowed(&origins);
        for Variable { column, inverse_unit, lower, upper, .. } in &mut program.variables {
            let (least, most) = bounds.of(*column);
            (*lower, *upper) = (lower.max(least * *inverse_unit), upper.min(most * *inverse_unit));
        }
        let is_open =
            |index| program.switches.get(index).is_some_and(|it: &Literal| it.fixed_value(bounds).is_none());
        let open: Vec<bool> = (0..kept.len()).map(is_open).collect();
        for (index, proposal) in iterate.advance((&program, &open), tangents, STEPS, stop)?.iter().enumerate()
        {
            if let Some(body) = proposal.as_ref().and_then(|it| split(&program, &program.bodies[index], it)) {
                program.bodies[index] = body;
            }
        }
        Some(Self { program: Arc::new(program), iterate })
    }

    pub fn bytes(&self) -> usize {
        self.iterate.bytes()
            + size_of::<f64>() * self.program.bodies.len() * self.program.variables.len().pow(2)
    }
}
