//! A sum of squares of linear forms, as a matrix to solve with.
//!
//! A dense covariance has as many factors as assets, but each factor's row has a square of its own, and few assets move at
//! once. Those rows are then eliminated by Woodbury's identity, and only the others get a Cholesky factor.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use crate::relax::cholesky::Cholesky;
use crate::relax::vector::{add_scaled, dot};

/// Elimination pays if it removes this many times as many rows as there are long squares.
const LEAST_ELIMINATED_PER_TERM: f64 = 1.5;

#[derive(Debug, Clone, Default)]
pub(super) struct Hessian {
    size: usize,
    /// The squares of one or two entries: `(a, place, b, other place)`, where `b` may be zero.
    short: Vec<(f64, usize, f64, usize)>,
    /// The other squares, one after another.
    long: Vec<f64>,
    /// The eliminated places, each with its pivot's inverse, and a multiple of a kept place that was added to it.
    eliminated: Vec<(usize, f64, f64, usize)>,
    /// The places that are in `factor`.
    pub kept: Vec<usize>,
    pub factor: Cholesky,
    /// For each long square its entries at the eliminated places, over the roots of their pivots, and at the kept ones.
    far: Vec<f64>,
    near: Vec<f64>,
    /// Of the identity plus the products of the `far` entries.
    capacitance: Cholesky,
    lower: Vec<f64>,
    pub work: f64,
}

impl Hessian {
    pub fn clear(&mut self, size: usize) {
        self.size = size;
        self.short.clear();
        self.long.clear();
    }

    /// Adds `weight · vector · vector'`, and clears the vector.
    #[inline(always)]
    pub fn add_square(&mut self, vector: &mut [f64], weight: f64) {
        let root = weight.sqrt();
        let mut nonzeros =
            vector.iter().enumerate().filter(|it| *it.1 != 0.0).map(|(place, value)| (root * value, place));
        match [nonzeros.next(), nonzeros.next(), nonzeros.next()] {
            [None, ..] => {}
            [Some((a, place)), other, None] => {
                let (b, other) = other.unwrap_or((0.0, place));
                self.short.push((a, place, b, other));
            }
            _ => self.long.extend(vector.iter().map(|value| root * value)),
        }
        self.work += vector.len() as f64 / 2.0;
        vector.fill(0.0);
    }

    /// `is_free` says which places may be eliminated, and `damping` what each diagonal entry is raised by.
    #[inline(always)]
    pub fn factor(&mut self, is_free: impl Fn(usize) -> bool, damping: impl Fn(usize) -> f64) {
        let (size, terms) = (self.size, self.long.len() / self.size.max(1));
        let mut uses = vec![0; size];
        for &(_, place, b, other) in &self.short {
            uses[place] += 1;
            uses[other] += usize::from(b != 0.0);
        }
        let is_own = |&(_, place, b, other): &(f64, usize, f64, usize)| {
            uses[place] == 1 && is_free(place) && (b == 0.0 || !is_free(other))
        };
        self.eliminated.clear();
        if self.short.iter().filter(|it| is_own(it)).count() as f64 > LEAST_ELIMINATED_PER_TERM * terms as f64
        {
            let own = self.short.extract_if(.., |it| is_own(it));
            self.eliminated.extend(
                own.map(|(a, place, b, other)| (place, 1.0 / (a * a + damping(place)).sqrt(), b / a, other)),
            );
        }
        // From here on it is each place's position among the kept ones.
        uses.fill(0);
        self.eliminated.iter().for_each(|it| uses[it.0] = usize::MAX);
        self.kept.clear();
        self.kept.extend((0..size).filter(|&place| uses[place] == 0));
        self.kept.iter().enumerate().for_each(|(position, &place)| uses[place] = position);
        let (width, count) = (self.kept.len(), self.eliminated.len());
        self.lower.clear();
        self.lower.resize(width * width, 0.0);
        for &(a, place, b, other) in &self.short {
            let (first, second) = (uses[place], uses[other]);
            self.lower[first * width + first] += a * a;
            self.lower[second * width + second] += b * b;
            self.lower[second * width + first] += a * b;
        }
        if count == 0 {
            add_products(&mut self.lower, MatRef::from_row_major_slice(&self.long, terms, size));
        } else {
            self.eliminate(terms);
        }
        self.factor.clear();
        for (position, row) in self.lower.chunks_exact_mut(width.max(1)).enumerate() {
            let diagonal = row[position];
            self.factor.push(&mut row[..position], diagonal, damping(self.kept[position]));
        }
        let (terms, width, count) = (terms as f64, width as f64, count as f64);
        self.work +=
            width * width * (1.0 + terms / 40.0 + width / 24.0) + count * terms * (2.0 + terms / 40.0);
    }

    /// Adds what the long squares leave for the kept places.
    #[inline(always)]
    fn eliminate(&mut self, terms: usize) {
        let (width, count) = (self.kept.len(), self.eliminated.len());
        self.far.clear();
        self.near.clear();
        for term in self.long.chunks_exact_mut(self.size) {
            self.eliminated.iter().for_each(|&(place, _, ratio, other)| term[other] -= ratio * term[place]);
            self.far.extend(self.eliminated.iter().map(|&(place, scale, ..)| scale * term[place]));
            self.near.extend(self.kept.iter().map(|&place| term[place]));
        }
        self.capacitance.clear();
        let mut products = vec![0.0; terms * terms];
        add_products(&mut products, MatRef::from_column_major_slice(&self.far, count, terms));
        for (index, row) in products.chunks_exact_mut(terms.max(1)).enumerate() {
            let diagonal = 1.0 + row[index];
            self.capacitance.push(&mut row[..index], diagonal, 0.0);
        }
        let mut halves: Vec<f64> =
            (0..width * terms).map(|at| self.near[at % terms * width + at / terms]).collect();
        halves.chunks_exact_mut(terms.max(1)).for_each(|column| self.capacitance.solve_transposed(column));
        add_products(&mut self.lower, MatRef::from_column_major_slice(&halves, terms, width));
    }

    /// The first half of a solve: the right side that is left for the kept places.
    #[inline(always)]
    pub fn reduced(&self, side: &[f64]) -> Vec<f64> {
        let mut sheared = side.to_vec();
        self.eliminated.iter().for_each(|&(place, _, ratio, other)| sheared[other] -= ratio * side[place]);
        let mut rest: Vec<f64> = self.kept.iter().map(|&place| sheared[place]).collect();
        let shares = self.shares(side, &[]).1;
        self.near
            .chunks_exact(rest.len().max(1))
            .zip(shares)
            .for_each(|(term, share)| add_scaled(&mut rest, -share, term));
        rest
    }

    /// The scaled right side of the eliminated places, and the value of each long square at the solution.
    #[inline(always)]
    fn shares(&self, side: &[f64], kept: &[f64]) -> (Vec<f64>, Vec<f64>) {
        if self.eliminated.is_empty() {
            return Default::default();
        }
        let scaled: Vec<f64> =
            self.eliminated.iter().map(|&(place, scale, ..)| scale * side[place]).collect();
        let mut shares: Vec<f64> =
            self.far.chunks_exact(scaled.len()).map(|term| dot(term, &scaled)).collect();
        shares
            .iter_mut()
            .zip(self.near.chunks_exact(self.kept.len().max(1)))
            .for_each(|(share, term)| *share += dot(kept, term));
        self.capacitance.solve(&mut shares);
        (scaled, shares)
    }

    /// The second half: overwrites the right side by the solution that has these values at the kept places.
    #[inline(always)]
    pub fn expand(&self, side: &mut [f64], kept: &[f64]) {
        let (mut scaled, shares) = self.shares(side, kept);
        self.far
            .chunks_exact(scaled.len().max(1))
            .zip(shares)
            .for_each(|(term, share)| add_scaled(&mut scaled, -share, term));
        self.kept.iter().zip(kept).for_each(|(&place, &value)| side[place] = value);
        for (&(place, scale, ratio, other), value) in self.eliminated.iter().zip(scaled) {
            side[place] = scale * value - if ratio == 0.0 { 0.0 } else { ratio * side[other] };
        }
    }

    pub fn solve_work(&self) -> f64 {
        (self.kept.len().pow(2)
            + 4 * self.size
            + if self.eliminated.is_empty() { 0 } else { 2 * self.far.len() }) as f64
    }

    #[inline(always)]
    pub fn solve(&self, side: &mut [f64]) {
        let mut kept = self.reduced(side);
        self.factor.solve(&mut kept);
        self.expand(side, &kept);
    }
}

/// Adds the products of the columns of `factors` with each other to the lower triangle of a square matrix.
fn add_products(lower: &mut [f64], factors: MatRef<f64>) {
    let (sums, whole) = (
        MatMut::from_row_major_slice_mut(lower, factors.ncols(), factors.ncols()),
        BlockStructure::Rectangular,
    );
    matmul(
        sums,
        BlockStructure::TriangularLower,
        Accum::Add,
        factors.transpose(),
        whole,
        factors,
        whole,
        1.0,
        Par::Seq,
    );
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::Hessian;
    use crate::tests::seeds;

    #[test]
    fn a_solve_inverts_the_sum_of_squares() {
        let mut eliminations = 0;
        for (seed, mut random) in seeds(200) {
            let (size, limited) = (random.random_range(4..30), random.random_range(0..3));
            let mut terms = vec![vec![0.0; size]; size];
            for (place, term) in terms.iter_mut().enumerate() {
                term[size - 1] = if limited > 0 { random.random_range(-1.0..1.0) } else { 0.0 };
                term[place] = random.random_range(0.5..2.0);
            }
            for _ in 0..random.random_range(0..size) {
                terms.push((0..size).map(|_| random.random_range(-1.0..1.0)).collect());
            }
            let mut hessian = Hessian::default();
            hessian.clear(size);
            terms.iter().for_each(|term| hessian.add_square(&mut term.clone(), 2.0));
            hessian.factor(|place| place + limited < size, |_| 0.0);
            eliminations += usize::from(hessian.kept.len() < size);
            let side: Vec<f64> = (0..size).map(|_| random.random_range(-1.0..1.0)).collect();
            let mut solution = side.clone();
            hessian.solve(&mut solution);
            for (place, expected) in side.iter().enumerate() {
                let product: f64 =
                    terms.iter().map(|term| 2.0 * term[place] * super::dot(term, &solution)).sum();
                assert!((product - expected).abs() < 1e-9, "seed {seed}: {product} for {expected}");
            }
        }
        assert!((50..190).contains(&eliminations), "{eliminations}");
    }
}
