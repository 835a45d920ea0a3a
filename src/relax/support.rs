//! The bound of a box over all values of the roots, with the fixings and the slopes that support it.
//!
//! One secant over a whole range is weak. So the ranges are split, least bound first, until the secants' error hardly
//! matters. What is returned holds for every piece.

use super::range::{Range, Root};
use super::relaxation::{Relaxation, Solved, Until};
use crate::cone::Bounds;
use crate::domain::NodeBounds;
use crate::stop::Stop;

/// The secants may cost the bound this share of the gap, or without a cutoff this share of the objective's size.
const ERROR_SHARE_OF_GAP: f64 = 0.05;
const ERROR_SHARE_OF_SIZE: f64 = 1e-4;
/// With a cutoff, each piece is solved to this share of the objective's size.
const ACCURACY: f64 = 1e-6;
/// The most splits, for each cone.
const SPLITS_PER_CONE: usize = 40;

/// For the solutions in a box that are better than a cutoff: `objective ≥ bound + Σ |slopeⱼ| · distanceⱼ`, with the
/// distance of integer `j` from its lower bound if the slope is positive, and else from its upper bound.
#[derive(Debug, Clone)]
pub(crate) struct Support {
    /// At least the cutoff if there is no such solution. Minus infinity if the solver failed.
    pub bound: f64,
    /// In the order of the integers that were asked about.
    pub slopes: Vec<f64>,
    /// For each of those integers, the bounds within which those solutions lie.
    pub bounds: Vec<(f64, f64)>,
    /// The ranges of the piece with the least bound.
    pub ranges: Vec<Range>,
}

struct Piece {
    bound: f64,
    ranges: Vec<Range>,
    slopes: Vec<f64>,
    /// The cone to split next and its two parts, if that is worth it.
    split: Option<(usize, [Range; 2])>,
}

/// `integers` are the columns to find slopes and fixings for. They must not be fixed in the box, whose last entries
/// are the solver's ranges.
pub(crate) fn support(
    solver: &mut dyn Relaxation,
    bounds: Bounds,
    integers: &[usize],
    cutoff: f64,
    stop: &Stop,
) -> Support {
    let (mut open, mut narrowed) =
        (vec![Range::last_of(bounds, solver.ranges().len()).collect::<Vec<_>>()], NodeBounds::default());
    narrowed.copy(bounds);
    let (mut pieces, mut splits) = (Vec::<Piece>::new(), SPLITS_PER_CONE * open[0].len());
    let (mut least_pruned, mut last_optimum) = (f64::INFINITY, solver.warm_start(0));
    let mut parent_bound = f64::NEG_INFINITY;
    while !open.is_empty() {
        for ranges in open.drain(..) {
            let accuracy = if cutoff.is_finite() { ACCURACY * solver.objective_size() } else { 0.0 };
            Range::write(&ranges, &mut narrowed);
            let solved = solver.solve(narrowed.bounds(), cutoff, Until::Within(accuracy));
            let is_optimal = matches!(solved, Solved::Optimal(_));
            let bound = if is_optimal { solved.bound() } else { solved.bound().max(parent_bound) };
            if !is_optimal {
                // An infeasible piece leaves huge multipliers, which are a poor start for the next.
                solver.load(bounds, &last_optimum, &[]);
            } else {
                last_optimum = solver.warm_start(0);
            }
            if bound >= cutoff {
                least_pruned = least_pruned.min(bound);
                continue;
            }
            let (gap, slope) = (cutoff - bound, |&column: &usize| {
                if is_optimal { solver.reduced_costs()[column] * solver.joint_share(column) } else { 0.0 }
            });
            let allowed = if gap.is_finite() {
                ERROR_SHARE_OF_GAP * gap
            } else {
                ERROR_SHARE_OF_SIZE * solver.objective_size()
            };
            // A solver that stalled on a wide range often converges on its halves.
            let worst = Root::worst(solver.roots())
                .filter(|worst| solved.bound().is_finite() && (worst.1 > allowed || !is_optimal));
            let split = worst.map(|(cone, _)| {
                (cone, solver.roots()[cone].split(if is_optimal { gap } else { f64::INFINITY }))
            });
            pieces.push(Piece { bound, ranges, slopes: integers.iter().map(slope).collect(), split });
        }
        pieces.sort_by(|a, b| b.bound.total_cmp(&a.bound));
        if let Some(Piece { bound, ranges, split: Some((cone, parts)), .. }) =
            pieces.pop_if(|piece| piece.split.is_some() && splits > 0 && !stop.is_due())
        {
            (splits, parent_bound) = (splits - 1, bound);
            least_pruned = least_pruned.min(cutoff);
            open.extend(parts.map(|part| {
                let mut ranges = ranges.clone();
                ranges[cone] = part;
                ranges
            }));
        }
    }
    let boxes: Vec<_> = integers.iter().map(|&column| bounds.of(column)).collect();
    let Some(least) = pieces.last() else {
        return Support {
            bound: least_pruned,
            slopes: vec![0.0; boxes.len()],
            bounds: boxes,
            ranges: Vec::new(),
        };
    };
    let mut slopes = least.slopes.clone();
    pieces.iter().for_each(|piece| flatten(&mut slopes, least.bound, piece, &boxes));
    let reached = |(index, &(lower, upper)): (usize, &(f64, f64))| {
        pieces.iter().fold((upper, lower), |(least, most), piece| {
            let steps = ((cutoff - piece.bound) / piece.slopes[index].abs()).floor();
            match piece.slopes[index] > 0.0 {
                true => (lower, most.max(upper.min(lower + steps))),
                false => (least.min(lower.max(upper - steps)), upper),
            }
        })
    };
    Support {
        bound: least.bound,
        slopes,
        bounds: boxes.iter().enumerate().map(reached).collect(),
        ranges: least.ranges.clone(),
    }
}

/// Lowers the slopes until their row holds in this piece too. What the piece's bound has to spare pays for a share of the
/// slopes that it does not support itself.
fn flatten(slopes: &mut [f64], bound: f64, piece: &Piece, boxes: &[(f64, f64)]) {
    let supported = |own: f64, theirs: f64| {
        if own * theirs > 0.0 { own.abs().min(theirs.abs()).copysign(own) } else { 0.0 }
    };
    let excesses =
        slopes.iter().zip(&piece.slopes).map(|(&own, &theirs)| (own - supported(own, theirs)).abs());
    let cost: f64 = excesses
        .zip(boxes)
        .filter(|it| it.0 > 0.0)
        .map(|(excess, (lower, upper))| excess * (upper - lower))
        .sum();
    if cost > piece.bound - bound {
        let share = (piece.bound - bound) / cost;
        for (own, &theirs) in slopes.iter_mut().zip(&piece.slopes) {
            *own = supported(*own, theirs) + share * (*own - supported(*own, theirs));
        }
    }
}
