//! One of Newton's steps: the rows whose prices move, their direction, and the search along it.

use super::live::Trial;
use super::newton::Active;
use super::program::Price;
use super::solver::Solver;
use crate::relax::vector::vectorised;
use crate::tolerance::CANCELLATION;

/// One step gives a first price to as many rows as have one, or to this many.
const LEAST_ENTERING: usize = 32;
/// A row whose terms all vanish counts as this share of one block's term in size.
const LEAST_SIZE_OVER_NORM: f64 = 1e-3;
/// The search on a line ends once the slope is within this share of what it was, or after this many trials.
const NEAR_TOP: f64 = 0.4;
const MAX_TRIALS: usize = 40;
/// The damping rises after a short step and falls after a full one, within these limits.
const DAMPINGS: (f64, f64) = (1e-8, 1e2);

impl Solver {
    /// Lists the rows whose price may move. Returns the largest excess as a share of one block's term, and as a share of all
    /// the row's terms.
    pub fn find_active(&mut self) -> (f64, f64) {
        let (mut of_norm, mut of_size) = (0.0_f64, 0.0_f64);
        self.newton.active.clear();
        for (row, own) in self.program.rows.iter().enumerate() {
            let ((activity, size), price) = (self.activities[row], self.prices[row]);
            let room = CANCELLATION * size;
            let sign = match price {
                _ if self.is_ignored(row) => continue,
                _ if own.lower == own.upper => 0.0,
                0.0 if activity > own.upper + room => 1.0,
                0.0 if activity < own.lower - room => -1.0,
                0.0 => continue,
                _ => price.signum(),
            };
            let excess = activity - self.side(row, sign);
            (of_norm, of_size) = (
                of_norm.max(excess.abs() / own.norm),
                of_size.max(excess.abs() / size.max(LEAST_SIZE_OVER_NORM * own.norm)),
            );
            self.newton.active.push(Active {
                row,
                excess,
                sign,
                is_priced: price != 0.0,
                damping: own.norm * own.norm / self.softness,
            });
        }
        // Far from the optimum most rows may be violated, although few will bind. The worst of them enter first.
        let is_new = |it: &Active| it.sign != 0.0 && !it.is_priced;
        let share = |it: &Active| it.excess.abs() / self.program.rows[it.row].norm;
        let mut shares: Vec<f64> = self.newton.active.iter().filter(|it| is_new(it)).map(share).collect();
        let room = LEAST_ENTERING.max(self.newton.active.len() - shares.len());
        if shares.len() > room {
            let (least, mut left) = (*shares.select_nth_unstable_by(room, |a, b| b.total_cmp(a)).1, room);
            let mut is_taken = |share: f64| {
                left -= usize::from(share == least && left > 0);
                share > least || (share == least && left > 0)
            };
            self.newton.active.retain(|it| !is_new(it) || is_taken(share(it)));
        }
        let damping = self.damping * of_norm.max(CANCELLATION);
        self.newton.active.iter_mut().for_each(|active| active.damping *= damping);
        (of_norm, of_size)
    }

    /// Factors the Hessian at the mix.
    pub fn factor(&mut self) {
        let first = self.program.objective() + 1;
        let in_row = |cone: usize| match self.program.bodies[cone].price {
            Price::Row(row) => Some((first + cone, row, self.secant(cone).0)),
            Price::Cost(_) => None,
        };
        let bodies: Vec<_> = (0..self.ranges.len()).filter_map(in_row).collect();
        vectorised(
            #[inline(always)]
            || self.newton.factor((&self.program, &self.live), bodies.into_iter(), self.softness),
        );
    }

    /// Finds Newton's direction, and returns the slope along it.
    pub fn find_direction(&mut self) -> f64 {
        let mut attempt = |is_bold: bool| {
            self.newton.is_bold = is_bold;
            self.factor();
            vectorised(
                #[inline(always)]
                || self.newton.find_direction(&self.prices),
            )
        };
        let (slope, promised) = attempt(true);
        if slope >= 0.5 * promised { slope } else { attempt(false).0 }
    }

    /// Moves the prices along Newton's direction to near the top of the softened function, or until that passes `enough`.
    /// `here` is the function at the current prices, with the slope along the direction.
    pub fn climb(&mut self, here: Trial, enough: f64) -> Trial {
        let (mut changes, mut longest) = (std::mem::take(&mut self.changes), f64::INFINITY);
        changes.fill(0.0);
        let moves = || self.newton.active.iter().zip(&self.newton.direction);
        for (active, &change) in moves() {
            changes[active.row] = change;
            if active.sign * change < 0.0 {
                longest = longest.min(-self.prices[active.row] / change);
            }
        }
        let linear =
            self.linear_part(moves().map(|(active, &change)| (active.row, change, active.sign)), 0.0);
        self.spread(&mut changes, 0.0);
        self.live.price(&self.program, &changes, true, &mut self.columns);
        self.work += self.pricing_work();

        let (mut step, mut below, mut above) = (longest.min(1.0), (0.0, here.slope), (f64::INFINITY, 0.0));
        let mut trial = here;
        for count in 1..=MAX_TRIALS {
            trial = self.live.mix(step, self.softness);
            self.work += self.live.size();
            let (slope, gain) = (trial.slope + linear, trial.value + step * linear - here.value);
            let has_risen =
                slope >= 0.0 || gain >= -CANCELLATION * (here.value.abs() + (step * linear).abs());
            let is_near_top = slope <= NEAR_TOP * here.slope && slope >= -NEAR_TOP * here.slope && has_risen;
            if is_near_top || gain > enough || (slope > 0.0 && step == longest) || count == MAX_TRIALS {
                break;
            }
            *if slope > 0.0 { &mut below } else { &mut above } = (step, slope);
            let (newton, width) = (step + slope / trial.curvature, above.0 - below.0);
            step = if width.is_infinite() {
                newton.max(1.5 * step).min(10.0 * step).min(longest)
            } else if newton > below.0 + 0.01 * width && newton < above.0 - 0.01 * width {
                newton
            } else {
                below.0 + width * (below.1 / (below.1 - above.1)).clamp(0.1, 0.5)
            };
        }
        for active in &self.newton.active {
            let (price, change) = (self.prices[active.row], changes[active.row]);
            let has_ended = active.sign * change < 0.0 && step >= -price / change;
            self.prices[active.row] = if has_ended { 0.0 } else { price + step * change };
        }
        self.live.advance(step);
        self.changes = changes;
        self.damping = (self.damping * if step < 1.0 { (1.0 / step).sqrt().min(10.0) } else { 0.5 / step })
            .clamp(DAMPINGS.0, DAMPINGS.1);
        trial
    }
}
