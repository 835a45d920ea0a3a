//! The dual active set: it adds the most violated constraint, and drops those whose multipliers would change their sign.

use super::program::Program;
use crate::relax::cholesky::Cholesky;
use crate::relax::vector::{add_scaled, dot};
use crate::stop::Stop;

/// A solve takes at most this many steps for each variable, and this many more.
const STEPS_PER_VARIABLE: usize = 10;
const BASE_STEPS: usize = 100;
/// Multipliers that move `u` by less than this share of their size cancel: their constraints contradict each other.
const CANCELLING_SHARE: f64 = 1e-7;
/// Dense vectors take this many entries in the time of one unit of work.
const ENTRIES_PER_WORK: f64 = 6.0;

/// A constraint that holds with equality, and `u` is the sum of `weight · normal` over them. The weight is positive at a lower side.
#[derive(Debug, Clone, Copy)]
pub(super) struct Active {
    pub constraint: usize,
    pub is_lower: bool,
    pub weight: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum End {
    Optimal,
    /// `‖u‖²` has reached the limit, or the steps have run out.
    Stopped,
    Contradiction,
}

#[derive(Default)]
pub(super) struct ActiveSet {
    pub active: Vec<Active>,
    /// Of the active normals' inner products.
    factor: Cholesky,
    /// The lower and upper side of each constraint, for `normal'u`.
    pub sides: Vec<[f64; 2]>,
    pub steps: u64,
    pub work: f64,
}

impl ActiveSet {
    pub fn clear(&mut self) {
        self.active.clear();
        self.factor.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, program: &Program, new: Active) {
        let normal = program.normal(new.constraint);
        let mut products: Vec<f64> =
            self.active.iter().map(|it| dot(normal, program.normal(it.constraint))).collect();
        self.factor.push(&mut products, 1.0, 0.0);
        self.active.push(new);
        self.work += (self.active.len() * (normal.len() + self.active.len())) as f64 / ENTRIES_PER_WORK;
    }

    fn remove(&mut self, position: usize) {
        self.active.remove(position);
        self.factor.remove(position);
    }

    fn side(&self, active: &Active) -> f64 {
        self.sides[active.constraint][usize::from(!active.is_lower)]
    }

    /// Goes on from the active set that it has, until `‖u‖²` reaches the limit at the latest.
    #[inline(always)]
    pub fn solve(&mut self, program: &Program, limit: f64, stop: &Stop) -> End {
        while let Some(position) = self.active.iter().position(|it| !self.side(it).is_finite()) {
            self.remove(position);
        }
        let size = program.columns.len();
        let (mut point, mut wanted, mut is_active) = (vec![0.0; size], Vec::new(), Vec::new());
        for step in 1..=BASE_STEPS + STEPS_PER_VARIABLE * size {
            if step % BASE_STEPS == 0 && stop.is_due() {
                break;
            }
            self.steps += 1;
            self.work += (2 * self.active.len().pow(2)) as f64 / ENTRIES_PER_WORK;
            wanted.clear();
            wanted.extend(self.active.iter().map(|it| self.side(it)));
            self.factor.solve(&mut wanted);
            let share_until_zero = |(position, (it, &wanted)): (usize, (&Active, &f64))| {
                let [lower, upper] = self.sides[it.constraint];
                let has_wrong_sign = lower < upper && if it.is_lower { wanted < 0.0 } else { wanted > 0.0 };
                has_wrong_sign.then(|| (position, (it.weight / (it.weight - wanted)).clamp(0.0, 1.0)))
            };
            let shares = self.active.iter().zip(&wanted).enumerate().filter_map(share_until_zero);
            let blocking = shares.min_by(|a, b| a.1.total_cmp(&b.1));
            let share = blocking.map_or(1.0, |it| it.1);
            self.active
                .iter_mut()
                .zip(&wanted)
                .for_each(|(it, wanted)| it.weight += share * (wanted - it.weight));
            if let Some((position, _)) = blocking {
                self.remove(position);
                continue;
            }
            point.fill(0.0);
            self.active
                .iter()
                .for_each(|it| add_scaled(&mut point, it.weight, program.normal(it.constraint)));
            let distance = dot(&point, &point);
            if distance.sqrt() < CANCELLING_SHARE * wanted.iter().map(|it| it.abs()).sum::<f64>() {
                return End::Contradiction;
            }
            if distance >= limit {
                break;
            }
            is_active.clear();
            is_active.resize(self.sides.len(), false);
            self.active.iter().for_each(|it| is_active[it.constraint] = true);
            let mut worst = (0.0, None);
            for (constraint, &[lower, upper]) in self.sides.iter().enumerate() {
                if is_active[constraint] || (lower == f64::NEG_INFINITY && upper == f64::INFINITY) {
                    continue;
                }
                let value = dot(&point, program.normal(constraint));
                let excess = (lower - value).max(value - upper);
                if excess > worst.0 && excess * program.lengths[constraint] > program.tolerances[constraint] {
                    worst = (excess, Some(Active { constraint, is_lower: value < lower, weight: 0.0 }));
                }
            }
            self.work += (size * self.sides.len()) as f64 / ENTRIES_PER_WORK;
            let Some(violated) = worst.1 else { return End::Optimal };
            self.push(program, violated);
        }
        End::Stopped
    }
}
