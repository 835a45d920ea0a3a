//! One round of separation: which cuts to try for each cone, and which of them to keep.

use std::time::Instant;

use super::aid::{Aid, Budget};
use super::block::Block;
use super::{Capabilities, Node, Problem};
use crate::cone::{Affine, Cone, Family, Rows};
use crate::cuts::{Cover, Greedy, Scope, Scratch, Secant, Sink, Subset, separate_pair};
use crate::detect::structure_of;
use crate::options::Setting;
use crate::statistics::Statistics;
use crate::tolerance::{DERIVED_BOUND, INTEGRALITY};

/// The share of the running mean in the point that is separated first, and in the next mean.
const CENTRE_IN_PROBE: f64 = 0.8;
const CENTRE_IN_NEXT: f64 = 0.7;
/// A dense cut has to close this share of the shortfall that the secant leaves of a root.
const DENSE_ADVANTAGE: f64 = 0.8;

#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    found: usize,
    applied: usize,
    seconds: f64,
}

#[derive(Clone)]
pub(super) struct Separator {
    pub aids: Vec<Aid>,
    pub greedy: Greedy,
    pub subset: Subset,
    pub scratch: Scratch,
    cover: Cover,
    centre: Vec<f64>,
    probe: Vec<f64>,
    budget: Budget,
    /// By `Family as usize`.
    tallies: [Tally; Family::CUTS.len() + 1],
    clock: Instant,
}

#[derive(Clone, Copy)]
struct Round<'a> {
    scope: Scope<'a>,
    /// What the secant asks of the root at the point.
    reached: f64,
    stabilised: bool,
    is_root: bool,
}

impl Separator {
    pub fn new(problem: &Problem, aids: Vec<Aid>) -> Self {
        let (greedy, subset, scratch, cover, centre, probe, tallies) = Default::default();
        Self {
            aids,
            greedy,
            subset,
            scratch,
            cover,
            centre,
            probe,
            budget: Budget::new(&problem.options),
            tallies,
            clock: Instant::now(),
        }
    }

    pub fn separate(&mut self, problem: &Problem, node: Node, cuts: &mut Rows) {
        let formulation = &problem.formulation;
        let (bounds, is_root) =
            (node.bounds.filter(|_| problem.host.has(Capabilities::LOCAL_ROWS)), node.depth == 0);
        self.clock = Instant::now();
        let stabilised =
            is_root && problem.options.is_on(Setting::Stabilise) && self.move_centre(problem, node.point);
        let mut scratch = std::mem::take(&mut self.scratch);
        let sink = &mut Sink::new(&mut scratch, &formulation.domain, node.point, cuts);
        for (index, block) in formulation.blocks.iter().enumerate() {
            if !block.has_sum() && block.bounded.is_empty() {
                continue;
            }
            let scope = block.scope(bounds, formulation.domain.bounds());
            let round = Round { scope, reached: separate_range(block, scope, sink), stabilised, is_root };
            if block.load.is_some() {
                self.lap(Family::Range);
            }
            if block.has_sum() {
                self.separate_sum(index, block, round, sink);
                self.lap(if self.aids[index].is_empty() {
                    Family::Polymatroid
                } else {
                    Family::Strengthened
                });
            }
            if let Some(cap) = problem.patterns.caps.get(index).and_then(Option::as_ref) {
                self.separate_cover(problem, index, cap, round, sink);
                self.lap(Family::Cover);
            }
            // A narrow range does the same with two nonzeros, so these are for a search that will not branch on it.
            if !block.bounded.is_empty()
                && (block.load.is_none() || problem.options.number(Setting::NodeLimit) <= 1.0)
            {
                self.separate_bounded(index, block, round, sink);
                self.lap(Family::Bounded);
            }
        }
        if let Some(bounds) = bounds.filter(|_| !problem.patterns.switches.is_empty()) {
            problem.patterns.switches.iter().for_each(|switch| switch.separate(bounds, sink));
            self.lap(Family::Switch);
        }
        for block in &formulation.blocks {
            block.outer.separate_signs(sink);
            if block.root.is_some() || !block.has_sum() {
                block.outer.separate(sink);
            }
        }
        if sink.rows.is_empty() {
            self.enforce_as_written(problem, sink);
        }
        self.lap(Family::Tangent);
        self.scratch = scratch;

        cuts.iter().for_each(|cut| self.tallies[cut.family as usize].found += 1);
        keep_best(
            cuts,
            problem.options.number(Setting::MaxCuts) as usize,
            node.point,
            &formulation.domain.units,
        );
        cuts.iter().for_each(|cut| self.tallies[cut.family as usize].applied += 1);
    }

    /// Counts the time since the last lap for a family.
    fn lap(&mut self, family: Family) {
        let before = std::mem::replace(&mut self.clock, Instant::now());
        self.tallies[family as usize].seconds += (self.clock - before).as_secs_f64();
    }

    /// Mixes the point into the running mean, and breaks ties by it. False at the first point.
    fn move_centre(&mut self, problem: &Problem, point: &[f64]) -> bool {
        let known = self.centre.len();
        self.centre.extend_from_slice(&point[known..]);
        if known == 0 {
            return false;
        }
        self.probe.clear();
        for (centre, value) in self.centre.iter_mut().zip(point) {
            self.probe.push(CENTRE_IN_PROBE * *centre + (1.0 - CENTRE_IN_PROBE) * value);
            *centre = CENTRE_IN_NEXT * *centre + (1.0 - CENTRE_IN_NEXT) * value;
        }
        for (aid, block) in self.aids.iter_mut().zip(&problem.formulation.blocks) {
            let values: Vec<f64> = block.structure.literals.iter().map(|it| it.value(&self.centre)).collect();
            let mut keyed: Vec<_> =
                aid.ties.iter().map(|&item| (values[item as usize] as f32, item)).collect();
            keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
            aid.ties.iter_mut().zip(keyed).for_each(|(tie, (_, item))| *tie = item);
        }
        true
    }

    /// Adds at most one polymatroid cut.
    fn separate_sum(&mut self, index: usize, block: &Block, round: Round, sink: &mut Sink) {
        let Self { aids, greedy, probe, budget, .. } = self;
        let (aid, cone, scope, point) = (&mut aids[index], &block.structure, round.scope, sink.point);
        let own = block.allowed_root(point);
        let ceiling = if cone.shape.set_function().is_some() {
            f64::INFINITY
        } else {
            cone.shape.of(cone.load(point).max(scope.range.0))
        };
        let needed = if round.reached > own {
            round.reached + DENSE_ADVANTAGE * (ceiling - round.reached)
        } else {
            own
        };
        // The squares alone violate the cone, and this row is the only tangent that it gets.
        let is_stuck =
            block.root.is_none() && block.outer.squared_norm(point).sqrt() > block.outer.head.radius(point);
        if ceiling <= needed * (1.0 + DERIVED_BOUND) && !is_stuck {
            return;
        }
        for at in [round.stabilised.then_some(&probe[..]), Some(point)].into_iter().flatten() {
            greedy.sort(cone, &aid.ties, at, scope.bounds);
            let mut strengthened = greedy.compute(cone, scope.range, &mut aid.sides);
            let is_probe = !std::ptr::eq(at, point);
            if is_probe && greedy.value(cone, at) <= block.allowed_root(at) {
                continue;
            }
            if round.is_root {
                let violation = |greedy: &Greedy| greedy.value(cone, point) - own;
                strengthened =
                    aid.spend(budget, greedy, cone, scope.range, violation).unwrap_or(strengthened);
            }
            let value = greedy.value(cone, point);
            if value > needed || (is_stuck && !is_probe) {
                block.write_lifted(value, sink, |factor, sink| greedy.write(cone, factor, sink));
                let family = if strengthened { Family::Strengthened } else { Family::Polymatroid };
                if sink.emit(family, scope.is_narrowed || greedy.uses_fixings(cone)) {
                    break;
                }
            }
        }
    }

    /// The knapsack comes from the secant or the polymatroid cut, whichever is higher at the point.
    fn separate_cover(
        &mut self,
        problem: &Problem,
        index: usize,
        cap: &Affine,
        round: Round,
        sink: &mut Sink,
    ) {
        let (aid, cone, point) =
            (&mut self.aids[index], &problem.formulation.blocks[index].structure, sink.point);
        if cap.columns().all(|column| (point[column] - point[column].round()).abs() <= INTEGRALITY) {
            return;
        }
        self.greedy.sort(cone, &aid.ties, point, round.scope.bounds);
        self.greedy.compute(cone, round.scope.range, &mut aid.sides);
        let (root, local) = if round.reached >= self.greedy.value(cone, point) {
            let secant = Secant::over(&cone.shape, round.scope.range);
            (Affine::constant(secant.intercept).plus(secant.slope, &cone.load_form()), false)
        } else {
            (self.greedy.form(cone), self.greedy.uses_fixings(cone))
        };
        let (columns, local) = (&problem.core.model.columns, local || round.scope.is_narrowed);
        self.cover.separate(&root.plus(-1.0, cap), columns, round.scope.bounds, local, sink);
    }

    fn separate_bounded(&mut self, index: usize, block: &Block, round: Round, sink: &mut Sink) {
        let Self { aids, greedy, subset, probe, .. } = self;
        let (aid, cone) = (&mut aids[index], &block.structure);
        if cone.literals.len() == 1 && cone.squares.len() == 1 {
            return separate_pair(cone, block.bounded[0], &block.outer, sink);
        }
        for at in [round.stabilised.then_some(&probe[..]), Some(sink.point)].into_iter().flatten() {
            greedy.sort(cone, &aid.ties, at, round.scope.bounds);
            greedy.bound_prefixes(cone, (0.0, f64::INFINITY), &mut aid.sides);
            if subset.choose(&block.bounded, cone, &block.outer, greedy, at)
                && subset.norm > block.outer.head.radius(at)
            {
                subset.write(cone, &block.outer, greedy, at, sink);
                if sink.emit(Family::Bounded, greedy.uses_fixings(cone)) {
                    break;
                }
            }
        }
    }

    /// A point may satisfy the rewritten cones and still fail those of the model, in columns that were looked through.
    fn enforce_as_written(&mut self, problem: &Problem, sink: &mut Sink) {
        let (Problem { model, checker, .. }, point) = (problem, sink.point);
        if model
            .columns
            .iter()
            .zip(point)
            .any(|(column, value)| column.integer && (value - value.round()).abs() > INTEGRALITY)
        {
            return;
        }
        for cone in model.cones.iter().filter(|cone| !checker.accepts_cone(cone, point)) {
            self.separate_as_written(problem, cone, false, sink);
        }
    }

    /// Separates one cone in the model's own columns, with no help from the formulation.
    pub fn separate_as_written(&mut self, problem: &Problem, cone: &Cone, is_local: bool, sink: &mut Sink) {
        let (Problem { model, checker, core, .. }, point, known) = (problem, sink.point, sink.rows.len());
        let block = Block::new(structure_of(cone, &core.model.columns), model, &checker.units);
        let (cone, greedy) = (&block.structure, &mut self.greedy);
        block.outer.separate_signs(sink);
        if block.has_sum() {
            greedy.sort(cone, &(0..cone.literals.len() as u32).collect::<Vec<_>>(), point, None);
            greedy.compute(cone, (0.0, f64::INFINITY), &mut []);
            block.write_lifted(greedy.value(cone, point), sink, |factor, sink| {
                greedy.write(cone, factor, sink)
            });
            sink.emit(Family::Tangent, false);
        } else {
            block.outer.separate(sink);
        }
        if is_local {
            sink.rows.make_local_from(known);
        }
    }

    pub fn reset_statistics(&mut self) {
        self.tallies = Default::default();
    }

    pub fn statistics(&self) -> Statistics {
        let mut statistics = Statistics::default();
        for family in Family::CUTS {
            let Tally { found, applied, seconds } = self.tallies[family as usize];
            for (what, value) in [("found", found as f64), ("applied", applied as f64), ("seconds", seconds)]
            {
                statistics.add(&format!("cuts.{}.{what}", family.name()), value);
            }
        }
        statistics
    }
}

/// Adds the secant if it is violated, and returns its value.
fn separate_range(block: &Block, scope: Scope, sink: &mut Sink) -> f64 {
    let (Some(load), Some(root)) = (block.load, &block.root) else { return f64::NEG_INFINITY };
    let secant = Secant::over(&block.structure.shape, scope.range);
    let value = secant.value(load.value(sink.point));
    if value > root.value(sink.point) {
        sink.add_term(load.column, secant.slope * load.unit);
        sink.add_constant(secant.intercept - secant.slope * load.error);
        sink.add(-1.0, root);
        sink.emit(Family::Range, scope.is_narrowed);
    }
    value
}

/// Keeps the rows that are furthest from the point.
fn keep_best(cuts: &mut Rows, most: usize, point: &[f64], units: &[f64]) {
    if cuts.len() <= most {
        return;
    }
    let length = |index: usize| {
        cuts.row(index).terms().map(|(column, value)| (value * units[column]).powi(2)).sum::<f64>().sqrt()
    };
    let mut ranked: Vec<_> =
        (0..cuts.len()).map(|index| (cuts.row(index).violation(point) / length(index), index)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut kept = Rows::default();
    ranked[..most].iter().for_each(|&(_, index)| kept.push(cuts.row(index)));
    *cuts = kept;
}
