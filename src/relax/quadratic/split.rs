//! Splits a body's matrix as `Q = R + D + N`, with `R` semidefinite, `D` diagonal, and `y'N y ≥ 0` within the bounds.
//!
//! Then `y'Q y ≥ y'R y + Σ dⱼ yⱼ² / xⱼ`. `N` has entries only between variables of known sign. It takes up the pairs that no good
//! solution holds together, which frees a far larger diagonal than `Q` has alone. Any proposal for `R` is repaired into a valid one.

use faer::{Mat, Side};

use super::program::{Body, Program};
use super::remainder::Remainder;

/// A generous bound on the rounding error of one operation in scaling and factorising the matrix.
const ROUNDING_PER_OPERATION: f64 = 4.0 * f64::EPSILON;
const EXTRA_OPERATIONS: usize = 16;

/// A body that is nowhere above this one at a solution. The proposal is a lower triangle for the body's members. None if the
/// repair fails, or needs a bound that a variable lacks.
pub(super) fn split(program: &Program, body: &Body, proposal: &Mat<f64>) -> Option<Body> {
    let (members, size) = (body.members(), program.variables.len());
    let mut entries = vec![0.0; size * size];
    for (a, &row) in members.iter().enumerate() {
        for (b, &column) in members[..a].iter().enumerate() {
            let whole = body.remainder.entry(row, column);
            let sign = program.variables[row].sign() * program.variables[column].sign();
            let entry = if sign * (whole - proposal[(a, b)]) > 0.0 { proposal[(a, b)] } else { whole };
            (entries[row * size + column], entries[column * size + row]) = (entry, entry);
        }
        entries[row * size + row] = proposal[(a, a)];
    }
    let deviations: Vec<f64> = members.iter().map(|&index| body.square_of(index).sqrt()).collect();
    let mut scaled = Mat::from_fn(members.len(), members.len(), |a, b| {
        entries[members[a] * size + members[b]] / (deviations[a] * deviations[b])
    });
    let values = scaled.is_all_finite().then(|| scaled.self_adjoint_eigenvalues(Side::Lower).ok())??;
    let largest = values.iter().fold(1.0_f64, |largest, value| largest.max(value.abs()));
    let margin =
        ROUNDING_PER_OPERATION * (members.len() + EXTRA_OPERATIONS) as f64 * (largest + members.len() as f64);
    // The factorisation proves one margin less than `R` gets, and that one covers all rounding.
    (0..members.len()).for_each(|at| scaled[(at, at)] += margin - values[0]);
    scaled.llt(Side::Lower).ok()?;

    let (mut form, mut diagonal) = (body.form.clone(), body.diagonal.clone());
    diagonal.resize(size, 0.0);
    for (at, &index) in members.iter().enumerate() {
        let (variable, whole) = (program.variables[index], body.square_of(index));
        entries[index * size + index] = (scaled[(at, at)] + margin) * whole;
        diagonal[index] = whole - entries[index * size + index];
        // The chord between the bounds lies above the square, and meets it at both values of a binary.
        if diagonal[index] < 0.0 || variable.is_two_valued() {
            let own = std::mem::take(&mut diagonal[index]);
            let ends = Some(own * variable.lower * variable.upper).filter(|it| it.is_finite())?;
            form.linear[index] += own * (variable.lower + variable.upper);
            if index < program.switches.len() {
                form.on_switches.resize(program.switches.len(), 0.0);
                form.on_switches[index] -= ends;
            } else {
                form.constant -= ends;
            }
        }
    }
    Some(Body { form, diagonal, remainder: Remainder::Whole { entries, size }, ..*body })
}
