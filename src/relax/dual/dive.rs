//! Solutions from the dual: fixes the integers that the mix leans to, a few at a time, and solves again.

use super::live::{LiveSegment, LiveState};
use super::solver::Solver;
use crate::blocks::Blocks;
use crate::cone::Bounds;
use crate::domain::NodeBounds;
use crate::relax::range::Range;
use crate::relax::relaxation::{Incumbent, Solved, WarmStart};
use crate::tolerance::{FEASIBILITY, is_fractional};

/// Each step of a dive rounds this share of the fractional blocks, where each counts with its weight relative to the surest.
const ROUNDED_SHARE: f64 = 0.4;
/// A dive's solves only guide it, so they end within this share of the objective's size.
const DIVE_ACCURACY: f64 = 1e-4;
/// A dive first keeps free only this many blocks, or this many for each that can move at its start.
const LEAST_CORE: usize = 100;
const CORE_PER_MOVING: usize = 2;
/// A dive takes back at most this many roundings.
const MAX_RETREATS: usize = 10;
/// With the integers fixed, each root is replaced by its tangent, at most this many times, until it moves by less than this
/// share. The tangent's error is about the square of that.
const MAX_TANGENTS: usize = 12;
const SETTLED_ROOT: f64 = 1e-4;

/// Ranges for the integers of one block.
type Rounding = Vec<(usize, (f64, f64))>;

/// A solver of its own, with bounds that it may change.
pub(super) struct Diver {
    pub solver: Solver,
    pub bounds: NodeBounds,
    pub point: Vec<f64>,
}

/// Values for all integers, and the least objective that goes with them.
#[derive(Clone)]
pub(super) struct Fixed {
    pub bounds: NodeBounds,
    pub start: std::sync::Arc<WarmStart>,
    pub value: f64,
}

impl Diver {
    pub fn new(solver: Solver) -> Self {
        Self { solver, bounds: NodeBounds::default(), point: Vec::new() }
    }

    /// Replaces each root by its tangent at a solver's point. That lies above it, so the next point satisfies the cones.
    fn take_tangents(&mut self, from: Option<&Solver>) {
        let tangents: Vec<Range> = from.unwrap_or(&self.solver).roots().map(|root| root.tangent()).collect();
        Range::write(&tangents, &mut self.bounds);
    }

    /// Dives from the point that another solver has found within these bounds.
    ///
    /// What is still fractional at a dead end is what the rows cannot do without, such as the one name of a sector. The next
    /// attempt rounds that first. The last attempt leaves all blocks free.
    pub fn dive(
        &mut self,
        from: &Solver,
        bounds: Bounds,
        attempts: usize,
        incumbent: &mut dyn Incumbent,
    ) -> Option<Fixed> {
        let (mut needed, mut is_narrow) = (Rounding::new(), from.live.blocks.len() > LEAST_CORE);
        for attempt in 1..=attempts {
            self.start_at(from, bounds);
            if is_narrow && (attempt == 1 || attempt < attempts) {
                self.keep_core(from);
            }
            match self.descend(from, &needed) {
                Ok(()) => return self.complete(f64::INFINITY, incumbent),
                Err(stuck) if !stuck.is_empty() => needed.extend(stuck),
                Err(_) if std::mem::take(&mut is_narrow) => needed.clear(),
                Err(_) => break,
            }
        }
        None
    }

    /// Rounds all blocks at once, which takes a single small solve. The surest get room to move while the rows that count
    /// binaries allow it, and the others stay idle.
    pub fn round(&mut self, from: &Solver, bounds: Bounds, incumbent: &mut dyn Incumbent) -> Option<Fixed> {
        let (program, all) = (&*from.program, &from.program.blocks);
        self.start_at(from, bounds);
        let (roundings, _) = roundings(from, &self.point);
        let mut activities: Vec<f64> = from.activities.iter().map(|it| it.0).collect();
        // Returns the total violation of those rows.
        let mut set = |point: &mut [f64], values: &Rounding| {
            for &(column, (value, _)) in values {
                let change = value - std::mem::replace(&mut point[column], value);
                program.matrix.column(column).for_each(|(form, factor)| activities[form] += factor * change);
            }
            let excess = |&row: &usize| {
                (activities[row] - program.rows[row].upper).max(program.rows[row].lower - activities[row])
            };
            program.counts.iter().map(|row| excess(row).max(0.0)).sum::<f64>()
        };
        let idle = |rounding: &Rounding| {
            let block = program.block_of(rounding[0].0)?;
            let states = &from.live.blocks[from.live.blocks.partition_point(|it| it.index < block)].states;
            let state = from.live.states[states.clone()].iter().find(|it| it.segments.is_empty())?;
            Some(rounding_to(all, block, all.states[state.index].setting))
        };
        let idles: Vec<Rounding> =
            roundings.iter().map(|it| idle(it).unwrap_or_else(|| it.clone())).collect();
        let mut violation = set(&mut self.point, &idles.concat());
        for (rounding, idle) in roundings.iter().zip(&idles) {
            let after = set(&mut self.point, rounding);
            violation = if after > violation + FEASIBILITY { set(&mut self.point, idle) } else { after };
        }
        self.fix_integers();
        (violation <= FEASIBILITY).then(|| self.complete(f64::INFINITY, incumbent))?
    }

    fn start_at(&mut self, from: &Solver, bounds: Bounds) {
        self.bounds.copy(bounds);
        self.take_tangents(Some(from));
        self.solver.restart(&from.start());
        self.solver.ignores_counts = false;
        from.write_point(&mut self.point);
    }

    fn fix_integers(&mut self) {
        let columns = &self.solver.program.problem.model.columns;
        for column in (0..columns.len()).filter(|&column| columns[column].integer) {
            self.bounds.set(column, (self.point[column].round(), self.point[column].round()));
        }
    }

    /// Fixes the integers of the blocks that are furthest from changing them, which makes every later solve fast.
    fn keep_core(&mut self, from: &Solver) {
        let (all, live) = (&from.program.blocks, &from.live);
        let (mut margins, mut moving) = (Vec::new(), 0);
        for block in &live.blocks {
            let states = &live.states[block.states.clone()];
            let Some(own) = states.iter().max_by(|a, b| a.weight.total_cmp(&b.weight)) else { continue };
            let setting = all.states[own.index].setting;
            let counts = live.segments_of(own).iter().filter(|it| it.span.is_whole);
            if all.binaries_of(block.index).is_empty() && counts.clone().next().is_none() {
                continue;
            }
            // An idle state that is as cheap as an idle one is no rival.
            let is_twin =
                |it: &LiveState| it.segments.is_empty() && own.segments.is_empty() && it.value == own.value;
            let rivals = states.iter().filter(|it| all.states[it.index].setting != setting && !is_twin(it));
            let margins_of_rivals = rivals.map(|it| if it.weight > 0.0 { 0.0 } else { it.value - own.value });
            let margin = margins_of_rivals
                .chain(counts.map(LiveSegment::cost_of_a_step))
                .fold(f64::INFINITY, f64::min);
            moving += usize::from(margin <= 0.0 || live.segments_of(own).iter().any(|it| !it.span.is_whole));
            margins.push((margin, block.index, own));
        }
        margins.sort_by(|a, b| a.0.total_cmp(&b.0));
        for &(_, block, own) in margins.iter().skip(LEAST_CORE.max(CORE_PER_MOVING * moving)) {
            self.set(block, all.states[own.index].setting);
            for segment in live.segments_of(own) {
                let count = all.segments[segment.index]
                    .count
                    .map(|(column, zero)| (column, (zero + segment.t).round()));
                count.into_iter().for_each(|(column, value)| self.bounds.set(column, (value, value)));
            }
        }
    }

    pub fn set(&mut self, block: usize, setting: u8) {
        let values = rounding_to(&self.solver.program.blocks, block, setting);
        values.into_iter().for_each(|(column, range)| self.bounds.set(column, range));
    }

    /// Fixes all integers in `bounds`, these first. Fails with the roundings that were left to do.
    fn descend(&mut self, from: &Solver, first: &Rounding) -> Result<(), Rounding> {
        let (accuracy, mut retreats) = (DIVE_ACCURACY * from.objective_size(), 0);
        let (mut roundings, mut count) = roundings(from, &self.point);
        if !first.is_empty() {
            self.try_rounding(first, accuracy).then_some(()).ok_or(Rounding::new())?;
            (roundings, count) = self.next_roundings();
        }
        while !roundings.is_empty() {
            let (first, (column, (value, _))) = (&roundings[0], roundings[0][0]);
            let other_way = match value > self.point[column] {
                true => vec![(column, (f64::NEG_INFINITY, value - 1.0))],
                false => vec![(column, (value + 1.0, f64::INFINITY))],
            };
            let tries =
                [(count > 1).then(|| roundings[..count].concat()), Some(first.clone()), Some(other_way)];
            let taken = tries.iter().flatten().position(|rounding| self.try_rounding(rounding, accuracy));
            retreats += taken.unwrap_or(MAX_RETREATS);
            if retreats >= MAX_RETREATS {
                return Err(roundings.concat());
            }
            (roundings, count) = self.next_roundings();
        }
        self.fix_integers();
        Ok(())
    }

    fn next_roundings(&mut self) -> (Vec<Rounding>, usize) {
        self.take_tangents(None);
        self.solver.write_point(&mut self.point);
        roundings(&self.solver, &self.point)
    }

    /// Keeps the rounding if the relaxation still has a solution.
    fn try_rounding(&mut self, rounding: &Rounding, accuracy: f64) -> bool {
        let before: Rounding = rounding.iter().map(|it| (it.0, self.bounds.bounds().of(it.0))).collect();
        for (&(column, (lower, upper)), (_, old)) in rounding.iter().zip(&before) {
            self.bounds.set(column, (lower.max(old.0), upper.min(old.1)));
        }
        let start = self.solver.start();
        let is_solved =
            matches!(self.solver.solve(self.bounds.bounds(), f64::INFINITY, accuracy), Solved::Optimal(_));
        if !is_solved {
            before.into_iter().for_each(|(column, range)| self.bounds.set(column, range));
            self.solver.restart(&start);
        }
        is_solved
    }

    /// Solves for the continuous columns, with all integers fixed in `bounds`, and offers the solution. None if there is
    /// none below the cutoff.
    pub fn complete(&mut self, cutoff: f64, incumbent: &mut dyn Incumbent) -> Option<Fixed> {
        let program = self.solver.program.clone();
        let mut value = f64::INFINITY;
        for _ in 0..MAX_TANGENTS {
            let Solved::Optimal(bound) = self.solver.solve(self.bounds.bounds(), cutoff, 0.0) else {
                return None;
            };
            value = bound;
            let is_settled = self
                .solver
                .roots()
                .all(|it| it.whole.high == 0.0 || it.range.holds(it.value(), SETTLED_ROOT));
            self.take_tangents(None);
            if is_settled {
                break;
            }
        }
        self.solver.write_point(&mut self.point);
        program.finish(&mut self.point);
        incumbent.offer(&self.point);
        (value < cutoff).then(|| Fixed {
            bounds: self.bounds.clone(),
            start: self.solver.start().into(),
            value,
        })
    }
}

fn rounding_to(all: &Blocks, block: usize, setting: u8) -> Rounding {
    let values =
        all.binaries_of(block).iter().zip(0..).map(|(it, bit)| (it.0, it.1 + f64::from(setting >> bit & 1)));
    values.map(|(column, value)| (column, (value, value))).collect()
}

/// How much of its weight a state needs. Without curvature its weight is arbitrary, and only the way that it goes counts.
fn extent(segments: &[LiveSegment]) -> f64 {
    let of = |it: &LiveSegment| match it.cost.quadratic + it.cost.power > 0.0 {
        true => 1.0,
        false => (it.t.abs() / it.reach).min(1.0),
    };
    segments.iter().map(of).reduce(f64::max).unwrap_or(1.0)
}

/// How each block with a fractional integer would be rounded, the surest first, and how many to round at once. A rounding's
/// first column is a fractional one.
///
/// A block goes to a state that leaves it room to move, if it mixes one. Dropping a name only brings in the next, while taking
/// one uses up what is scarce, so that the dive soon ends.
fn roundings(solver: &Solver, point: &[f64]) -> (Vec<Rounding>, usize) {
    let (all, live) = (&solver.program.blocks, &solver.live);
    let mut found: Vec<(f64, Rounding)> = Vec::new();
    for block in &live.blocks {
        let mixed = live.states[block.states.clone()].iter().filter(|state| state.weight > 0.0);
        let binaries = all.binaries_of(block.index);
        if binaries.iter().any(|it| is_fractional(point[it.0])) {
            let share = |setting: u8| {
                let own = mixed.clone().filter(|it| all.states[it.index].setting == setting);
                own.map(|it| it.weight * extent(live.segments_of(it))).sum::<f64>()
            };
            let rated = mixed.clone().map(|it| {
                (!it.segments.is_empty(), share(all.states[it.index].setting), all.states[it.index].setting)
            });
            let Some((_, score, setting)) = rated.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
            else {
                continue;
            };
            let mut rounding = rounding_to(all, block.index, setting);
            rounding.sort_by_key(|it| !is_fractional(point[it.0]));
            found.push((score, rounding));
            continue;
        }
        let counts = mixed
            .take(1)
            .flat_map(|state| live.segments_of(state))
            .filter_map(|it| all.segments[it.index].count);
        for (column, value) in counts.map(|it| (it.0, point[it.0])).filter(|it| is_fractional(it.1)) {
            found.push((1.0 - (value - value.round()).abs(), vec![(column, (value.round(), value.round()))]));
        }
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let count = (ROUNDED_SHARE * found.iter().map(|it| it.0 / found[0].0).sum::<f64>()) as usize;
    (found.into_iter().map(|it| it.1).collect(), count.max(1))
}
