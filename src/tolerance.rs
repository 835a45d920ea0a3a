//! The tolerances that correctness depends on, each with its reason.

/// Allowed violation of a row or cone, relative to the size of its terms. The usual solver default.
pub const FEASIBILITY: f64 = 1e-6;

/// Distance from an integer that still counts as integral. Solutions are rounded before they are checked.
pub const INTEGRALITY: f64 = 1e-6;

/// Feasibility tolerance of LPs and convex subproblems. Well below `FEASIBILITY`, so that their solutions pass the
/// check.
pub const SUBPROBLEM: f64 = 1e-8;

/// Least violation of a normalised cut. Above `SUBPROBLEM`, so that the LP solver sees the cut as violated.
pub const VIOLATION: f64 = 5e-8;

/// A sum this small relative to its terms is rounding noise: files carry 15 to 17 digits.
pub const CANCELLATION: f64 = 1e-14;

/// Relative slack on a derived bound. It covers the rounding of sums with millions of terms.
pub const DERIVED_BOUND: f64 = 1e-9;

/// Least ratio of a cut's smallest coefficient to its largest. LP solvers drop smaller coefficients without relaxing
/// the right-hand side, which can make the cut invalid.
pub const COEFFICIENT_RANGE: f64 = 1e-8;

/// Bounds and sides of this size are infinite, as in HiGHS and SCIP.
pub const INFINITE: f64 = 1e20;

/// A violation this small, such as a lower bound above an upper bound, may come from rounding the data and does not
/// prove infeasibility.
pub const NOISE: f64 = 1e-9;

/// Columns are scaled to a size near 1, so a bound beyond this one says little about a column's value.
pub const FAR_BOUND: f64 = 1e4;

/// A reduced cost up to this size on an unbounded column is taken for LP inaccuracy; see `dual_bound`.
pub const REDUCED_COST_TOLERANCE: f64 = 10.0 * SUBPROBLEM;

/// A reduced cost up to this share of its terms may be a solver's inaccuracy. Changing the column's numbers by that
/// share would make it zero.
const INACCURATE_SHARE: f64 = 1e-5;

/// How many times larger than `rest` the size in `allowed_violation` may count. It limits what a big M can excuse.
const MAX_SIZE_OVER_REST: f64 = 100.0;

/// The floating-point operations after a sum that `rounding_factor` also covers.
const OPERATIONS_AFTER_SUM: usize = 16;

/// The violation that a solution may have in an expression whose largest term is `size`.
///
/// `rest` is the size of the expression after its integer terms, which are exact, are summed up. It limits the
/// tolerance where those terms cancel: `y + 10⁶ x ≤ 10⁶ + 1` at `x = y = 1` has `size` 10⁶ but `rest` 1.
pub fn allowed_violation(size: f64, rest: f64) -> f64 {
    FEASIBILITY * size.min(MAX_SIZE_OVER_REST * rest) + 4.0 * f64::EPSILON * size
}

/// Whether a reduced cost, summed from terms of this total size, may count as zero. `tolerance` is the solver's own.
pub fn is_inaccuracy(reduced_cost: f64, size: f64, tolerance: f64) -> bool {
    reduced_cost.abs() <= (10.0 * CANCELLATION * size).max(tolerance.min(INACCURATE_SHARE * size))
}

/// A factor just below 1. Multiplying by it covers the rounding of a sum of `terms` positive numbers, and of up to 16
/// operations after it.
pub fn rounding_factor(terms: usize) -> f64 {
    1.0 - 2.0 * f64::EPSILON * (terms + OPERATIONS_AFTER_SUM) as f64
}

/// Whether a value is further than `INTEGRALITY` from a whole number. Most are 0 or 1, which need no rounding.
pub fn is_fractional(value: f64) -> bool {
    value != 0.0 && value != 1.0 && (value - value.round()).abs() > INTEGRALITY
}
