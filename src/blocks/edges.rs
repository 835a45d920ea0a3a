//! Lists those edges of a small polyhedron on which a cheapest point can lie.
//!
//! The cost is convex along one main direction. With that held still, a point can be pushed along a line without getting
//! dearer until it meets a facet, so only those facets need a search. What is left in the end are edges and vertices.

use super::matrix::Trend;
use crate::cone::add_cancelling;
use crate::tolerance::CANCELLATION;

/// The most columns and inequalities of a polyhedron.
pub(crate) const MAX_COLUMNS: usize = 16;
pub(super) const MAX_LIMITS: usize = u128::BITS as usize;
/// The search gives up after this many faces. Fifteen tax lots have a quarter as many.
const MAX_FACES: usize = 500;

pub(super) type Vector = [f64; MAX_COLUMNS];
pub(super) const ZERO: Vector = [0.0; MAX_COLUMNS];

/// Exactly zero where the terms cancel.
pub(super) fn dot(first: &Vector, second: &Vector) -> f64 {
    let terms = first.iter().zip(second).map(|(a, b)| a * b);
    let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
    if sum.abs() <= CANCELLATION * size { 0.0 } else { sum }
}

/// `origin + t · direction`, with exact zeros where they cancel.
pub(super) fn moved(origin: &Vector, t: f64, direction: &Vector) -> Vector {
    std::array::from_fn(|index| add_cancelling(origin[index], t * direction[index]))
}

/// `normal · x ≤ side`, which counts as satisfied up to `slack` beyond that.
pub(super) struct Limit {
    pub normal: Vector,
    pub side: f64,
    pub slack: f64,
    pub is_equality: bool,
}

/// The points `origin + t · direction` for `t` from `low` to `high`. A vertex has both at zero.
#[derive(Debug, Clone)]
pub(super) struct Edge {
    pub origin: Vector,
    pub direction: Vector,
    pub low: f64,
    pub high: f64,
}

impl Edge {
    fn holds(&self, point: &Vector) -> bool {
        let offset = moved(point, -1.0, &self.origin);
        let t = dot(&offset, &self.direction) / dot(&self.direction, &self.direction).max(f64::MIN_POSITIVE);
        let t = t.clamp(self.low, self.high);
        let is_near = |index: usize| {
            let (origin, step) = (self.origin[index], t * self.direction[index]);
            (origin + step - point[index]).abs() <= CANCELLATION * (origin.abs() + step.abs())
        };
        (0..MAX_COLUMNS).all(is_near)
    }

    fn contains(&self, other: &Self) -> bool {
        [other.low, other.high]
            .iter()
            .all(|&t| t.is_finite() && self.holds(&moved(&other.origin, t, &other.direction)))
    }
}

/// An affine subspace.
#[derive(Clone)]
pub(super) struct Face {
    pub origin: Vector,
    pub basis: Vec<Vector>,
}

impl Face {
    /// The part on which a limit holds with equality. A limit that is constant on the face leaves it as it is.
    fn on(&self, limit: &Limit) -> Self {
        let slopes = self.basis.iter().map(|vector| dot(&limit.normal, vector)).enumerate();
        let steepest = slopes.clone().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let Some((pivot, slope)) = steepest.filter(|it| it.1 != 0.0) else { return self.clone() };
        let along = &self.basis[pivot];
        Self {
            origin: moved(&self.origin, (limit.side - dot(&limit.normal, &self.origin)) / slope, along),
            basis: slopes
                .filter(|it| it.0 != pivot)
                .map(|it| moved(&self.basis[it.0], -it.1 / slope, along))
                .collect(),
        }
    }
}

pub(super) struct Polyhedron<'a> {
    pub limits: &'a [Limit],
    pub main: Vector,
    /// The objective's coefficients, which only guide the search.
    pub costs: &'a Vector,
    /// What a move does to the cost, and whether the cost is then curved along it.
    pub trend: &'a mut dyn FnMut(&Vector) -> (Trend, bool),
}

impl Polyhedron<'_> {
    /// None if a cheapest point may lie inside a larger face, or there are too many faces.
    pub fn edges(mut self, space: &Face) -> Option<Vec<Edge>> {
        let equalities = self.limits.iter().filter(|limit| limit.is_equality);
        let mut open = vec![(equalities.fold(space.clone(), |face, limit| face.on(limit)), 0_u128)];
        let (mut seen, mut edges) = (Vec::new(), Vec::<Edge>::new());
        while let Some((face, tight)) = open.pop() {
            if seen.contains(&tight) || self.is_outside(&face) {
                continue;
            }
            seen.push(tight);
            match self.facets_to_search(&face) {
                _ if seen.len() > MAX_FACES => return None,
                Some(facets) => {
                    let indices = (0..self.limits.len()).filter(|index| facets >> index & 1 == 1);
                    open.extend(indices.map(|index| (face.on(&self.limits[index]), tight | 1 << index)));
                }
                None if face.basis.len() > 1 => return None,
                None => {
                    if let Some(edge) =
                        self.clipped(&face).filter(|new| !edges.iter().any(|it| it.contains(new)))
                    {
                        edges.retain(|it| !edge.contains(it));
                        edges.push(edge);
                    }
                }
            }
        }
        Some(edges)
    }

    /// Whether a limit that is constant on the face is violated.
    fn is_outside(&self, face: &Face) -> bool {
        self.limits.iter().any(|limit| {
            dot(&limit.normal, &face.origin) > limit.side + limit.slack
                && face.basis.iter().all(|vector| dot(&limit.normal, vector) == 0.0)
        })
    }

    /// The limits that stop a move, as bits.
    fn stopping(&self, direction: &Vector, sign: f64) -> u128 {
        let stops = self.limits.iter().enumerate().filter(|it| sign * dot(&it.1.normal, direction) > 0.0);
        stops.fold(0, |bits, (index, _)| bits | 1 << index)
    }

    /// As few facets as possible among which a cheapest point of the face lies, as bits.
    fn facets_to_search(&mut self, face: &Face) -> Option<u128> {
        let (mut lines, mut sloped) = (Vec::new(), Vec::new());
        for vector in &face.basis {
            match dot(&self.main, vector) {
                0.0 => lines.push(*vector),
                slope if face.basis.len() > 1 => sloped.push(vector.map(|it| it / slope)),
                _ => {}
            }
        }
        // Trading the dearest way to move for the cheapest takes tax lots in their order.
        sloped.sort_by(|a, b| dot(self.costs, a).total_cmp(&dot(self.costs, b)));
        if let [cheapest, .., dearest] = &sloped[..] {
            lines.push(moved(cheapest, -1.0, dearest));
        }
        let is_edge = face.basis.len() == 1;
        let options = lines.iter().filter_map(|line| {
            let (trend, is_curved) = (self.trend)(line);
            let (ahead, behind) = (self.stopping(line, 1.0), self.stopping(line, -1.0));
            match trend {
                Trend { may_rise: false, .. } if ahead != 0 => Some((false, ahead)),
                Trend { may_fall: false, .. } if behind != 0 => Some((false, behind)),
                _ if is_edge || is_curved || ahead == 0 || behind == 0 => None,
                _ => Some((true, ahead | behind)),
            }
        });
        options.min_by_key(|&(is_both_ways, facets)| (is_both_ways, facets.count_ones())).map(|it| it.1)
    }

    /// What the limits leave of a line or a point.
    fn clipped(&self, face: &Face) -> Option<Edge> {
        let Some(&direction) = face.basis.first() else {
            return Some(Edge { origin: face.origin, direction: ZERO, low: 0.0, high: 0.0 });
        };
        let (mut exact, mut loose) = ((f64::NEG_INFINITY, f64::INFINITY), (f64::NEG_INFINITY, f64::INFINITY));
        for limit in self.limits {
            let (slope, room) =
                (dot(&limit.normal, &direction), limit.side - dot(&limit.normal, &face.origin));
            if slope > 0.0 {
                (exact.1, loose.1) = (exact.1.min(room / slope), loose.1.min((room + limit.slack) / slope));
            } else if slope < 0.0 {
                (exact.0, loose.0) = (exact.0.max(room / slope), loose.0.max((room + limit.slack) / slope));
            }
        }
        if exact.1 - exact.0 > CANCELLATION * exact.0.abs().min(exact.1.abs()).min(f64::MAX) {
            return Some(Edge { origin: face.origin, direction, low: exact.0, high: exact.1 });
        }
        let origin = moved(&face.origin, exact.0.min(loose.1), &direction);
        (loose.0 <= loose.1).then_some(Edge { origin, direction: ZERO, low: 0.0, high: 0.0 })
    }
}
