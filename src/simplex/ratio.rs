//! The bound-flipping ratio test of the dual simplex, with Harris's tolerance.
//!
//! As the leaving variable's multiplier grows, the dual objective rises at a slope equal to that variable's
//! infeasibility. Each reduced cost that reaches zero on the way is a breakpoint. A variable with two bounds can flip
//! there, which lowers the slope. The one at which the slope would turn negative enters the basis.

use super::tableau::{DUAL_TOLERANCE, LEAST_PIVOT, Tableau};
use crate::tolerance::SUBPROBLEM;

/// A pivot below this share of one that was passed is too unstable, and the test goes back to an earlier breakpoint.
const STABLE_SHARE: f64 = 1e-3;
/// This many groups of breakpoints are each found by a scan. Most steps pass fewer, and for a longer one sorting pays.
const SCANNED_GROUPS: usize = 16;

#[derive(Debug, Clone, Copy, Default)]
struct Breakpoint {
    slot: usize,
    /// The size of the entry in the leaving row.
    entry: f64,
    /// The step at which the reduced cost is zero, and that at which it is wrong by the tolerance.
    ratio: f64,
    relaxed: f64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct RatioTest {
    slots: Vec<u32>,
    ahead: Vec<Breakpoint>,
    /// For each group of breakpoints within the tolerance of each other: its largest entry, and the flips before it.
    groups: Vec<(Breakpoint, usize)>,
    /// The slots that flip before the pivot.
    pub flips: Vec<usize>,
}

impl RatioTest {
    /// The entering slot for a row whose variable must change by `needed`. None if even all flips do not get it there.
    pub fn choose(&mut self, tableau: &Tableau, row: usize, needed: f64, has_free: bool) -> Option<usize> {
        let mut reach = self.collect(tableau, row, needed.signum(), has_free);
        self.groups.clear();
        self.flips.clear();
        let mut slope = needed.abs();
        while slope > SUBPROBLEM {
            let flips = self.flips.len();
            let mut largest = Breakpoint::default();
            let mut pass = |breakpoint: Breakpoint| {
                let variable = tableau.nonbasic[breakpoint.slot];
                slope -= breakpoint.entry * (variable.upper - variable.lower);
                self.flips.push(breakpoint.slot);
                largest = if breakpoint.entry > largest.entry { breakpoint } else { largest };
            };
            let group_reach = std::mem::replace(&mut reach, f64::INFINITY);
            if self.groups.len() < SCANNED_GROUPS {
                self.ahead.retain(|&breakpoint| {
                    let is_passed = breakpoint.ratio <= group_reach;
                    if is_passed {
                        pass(breakpoint);
                    } else {
                        reach = if breakpoint.relaxed < reach { breakpoint.relaxed } else { reach };
                    }
                    !is_passed
                });
            } else {
                if self.groups.len() == SCANNED_GROUPS {
                    self.ahead.sort_unstable_by(|a, b| b.ratio.total_cmp(&a.ratio));
                }
                while let Some(breakpoint) = self.ahead.pop_if(|breakpoint| breakpoint.ratio <= reach) {
                    reach = reach.min(breakpoint.relaxed);
                    pass(breakpoint);
                }
            }
            if self.flips.len() == flips {
                return None;
            }
            self.groups.push((largest, flips));
        }
        let stable = STABLE_SHARE * self.groups.iter().map(|group| group.0.entry).fold(0.0, f64::max);
        let &(chosen, flips) = self.groups.iter().rfind(|group| group.0.entry >= stable)?;
        self.flips.truncate(flips);
        Some(chosen.slot)
    }

    /// Lists the slots that can move the row's variable towards `sign`. Returns the longest step that passes none.
    fn collect(&mut self, tableau: &Tableau, row: usize, sign: f64, has_free: bool) -> f64 {
        let (entries, directions) = (tableau.matrix.row(row), &tableau.directions[..]);
        self.slots.resize(entries.len(), 0);
        let mut count = 0;
        for (slot, (entry, direction)) in entries.iter().zip(directions).enumerate() {
            self.slots[count] = slot as u32;
            count += usize::from(sign * entry * direction > LEAST_PIVOT);
        }
        self.slots.truncate(count);
        if has_free {
            let can_enter = |&slot: &usize| tableau.is_free(slot) && entries[slot].abs() > LEAST_PIVOT;
            self.slots.extend((0..tableau.width()).filter(can_enter).map(|slot| slot as u32));
        }
        let (mut reach, reduced) = (f64::INFINITY, &tableau.reduced[..]);
        self.ahead.clear();
        self.ahead.extend(self.slots.iter().map(|&slot| {
            let slot = slot as usize;
            let (entry, cost) = (entries[slot].abs(), reduced[slot] * directions[slot]);
            let inverse = 1.0 / entry;
            let (ratio, relaxed) = (cost * inverse, (cost + DUAL_TOLERANCE) * inverse);
            reach = if relaxed < reach { relaxed } else { reach };
            Breakpoint { slot, entry, ratio, relaxed }
        }));
        reach
    }
}
