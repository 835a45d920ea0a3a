//! Every tolerance that decides what is right, with its reason.

/// Allowed violation of a row or cone, relative to the size of its terms. The usual solver default.
pub const FEASIBILITY: f64 = 1e-6;

/// Distance from an integer that still counts as integral. Solutions are rounded before they are checked.
pub const INTEGRALITY: f64 = 1e-6;

/// Feasibility asked of LPs and convex subproblems: well inside `FEASIBILITY`, so that their answers pass.
pub const SUBPROBLEM: f64 = 1e-8;

/// Least violation of a normalised cut. Above `SUBPROBLEM`, so that an LP has to move.
pub const VIOLATION: f64 = 5e-8;

/// A sum this small beside its terms is rounding noise: files carry 15 to 17 digits.
pub const CANCELLATION: f64 = 1e-14;

/// Relative slack on a derived bound. It covers the rounding of sums with millions of terms.
pub const DERIVED_BOUND: f64 = 1e-9;

/// Smallest coefficient of a cut beside its largest. LP solvers drop smaller ones without paying for them.
pub const COEFFICIENT_RANGE: f64 = 1e-8;

/// Bounds and sides of this size are infinite, as in HiGHS and SCIP.
pub const INFINITE: f64 = 1e20;

/// A conflict this small may come from rounding the data, and proves no infeasibility.
pub const NOISE: f64 = 1e-9;

/// The violation that a solution may have in an expression whose largest term is `size`.
///
/// Integers are exact, so where their terms cancel, as a big M does, it is measured nearer to `rest`: the size of the
/// expression with those terms summed up.
pub fn allowed_violation(size: f64, rest: f64) -> f64 {
    FEASIBILITY * size.min(100.0 * rest) + CANCELLATION * size
}

/// A factor just below 1. Multiplying by it covers the rounding of a sum of `terms` positive numbers, and of up to 16
/// operations after it.
pub fn rounding_factor(terms: usize) -> f64 {
    1.0 - 2.0 * f64::EPSILON * (terms + 16) as f64
}
