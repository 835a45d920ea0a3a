//! One round of separation: which cuts to try for each cone, and which of them to keep.

use std::time::Instant;

use super::block::Block;
use super::{Capabilities, Node, Problem};
use crate::cone::{Family, Rows, Structure};
use crate::cuts::{Greedy, Scope, Scratch, Secant, Sink, shrink};
use crate::detect::{SideFinder, Simplified, structure_of};
use crate::options::{Options, Setting};
use crate::statistics::Statistics;
use crate::strengthen::{PrefixBound, Sequence};
use crate::tolerance::{DERIVED_BOUND, INTEGRALITY};

/// The share of the running mean in the point that is separated first, and in the next mean.
const CENTRE_IN_PROBE: f64 = 0.8;
const CENTRE_IN_NEXT: f64 = 0.7;
/// A dense cut has to close this share more of a root's shortfall than the secant does.
const DENSE_ADVANTAGE: f64 = 0.1;
/// The LPs that `strengthen.lp=auto` may solve, and the share of a cut's violation that they must add.
const LP_BUDGET: usize = 4000;
const LP_PAYS_FROM: f64 = 0.1;

/// What one cone's cuts draw on, beside the cone.
#[derive(Clone, Default)]
pub(super) struct Aid {
    /// The order in which ties are broken.
    ties: Vec<u32>,
    sides: Vec<Box<dyn PrefixBound>>,
    /// Tried at the root, for as long as it pays.
    costly: Option<Box<dyn PrefixBound>>,
}

impl Aid {
    #[cfg_attr(not(feature = "highs"), expect(unused_variables))]
    pub fn new(structure: &Structure, finder: &SideFinder, units: &[f64], options: &Options) -> Self {
        let mut aid = Self { ties: (0..structure.literals.len() as u32).collect(), ..Self::default() };
        if options.is_on(Setting::Strengthened) && structure.literals.len() > 1 {
            let sides = finder.sides(structure);
            aid.sides = sides.bounds;
            #[cfg(feature = "highs")]
            if match options.choice(Setting::StrengthenLp) {
                "auto" => sides.has_other_rows && 4 * aid.ties.len() <= LP_BUDGET,
                choice => choice == "on",
            } {
                aid.costly = finder.lp_bound(structure, units);
            }
        }
        aid
    }

    /// A bound on `t`: its last binary that is 1 adds to a prefix.
    pub fn largest_load(&mut self, structure: &Structure) -> f64 {
        let weights = &structure.weights;
        let mut prefix: Vec<f64> =
            weights.iter().scan(0.0, |sum, weight| Some(std::mem::replace(sum, *sum + weight))).collect();
        let sequence = Sequence { ones: &[], order: &self.ties, weights };
        self.sides.iter_mut().for_each(|side| side.tighten(sequence, &mut prefix));
        structure.constant
            + prefix.iter().zip(weights).map(|(before, weight)| before + weight).fold(0.0, f64::max)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    found: usize,
    applied: usize,
    seconds: f64,
}

#[derive(Clone)]
pub(super) struct Separator {
    aids: Vec<Aid>,
    greedy: Greedy,
    scratch: Scratch,
    centre: Vec<f64>,
    probe: Vec<f64>,
    lp_budget: usize,
    /// By `Family as usize`.
    tallies: [Tally; Family::CUTS.len() + 1],
}

impl Separator {
    pub fn new(problem: &Problem, aids: Vec<Aid>) -> Self {
        let lp_budget =
            if problem.options.choice(Setting::StrengthenLp) == "on" { usize::MAX } else { LP_BUDGET };
        let (greedy, scratch, tallies) = Default::default();
        Self { aids, greedy, scratch, centre: Vec::new(), probe: Vec::new(), lp_budget, tallies }
    }

    pub fn separate(&mut self, problem: &Problem, node: Node, cuts: &mut Rows) {
        let formulation = &problem.formulation;
        let node =
            Node { bounds: node.bounds.filter(|_| problem.host.has(Capabilities::LOCAL_ROWS)), ..node };
        let stabilised = node.depth == 0
            && problem.options.is_on(Setting::Stabilise)
            && self.move_centre(problem, node.point);
        let mut scratch = std::mem::take(&mut self.scratch);
        let sink = &mut Sink::new(&mut scratch, &formulation.domain, node.point, cuts);
        let mut clock = Instant::now();
        let mut lap = |tallies: &mut [Tally], family: Family| {
            let before = std::mem::replace(&mut clock, Instant::now());
            tallies[family as usize].seconds += (clock - before).as_secs_f64();
        };
        for (index, block) in formulation.blocks.iter().enumerate().filter(|(_, block)| block.has_sum()) {
            let global = block.load.map(|load| load.range(formulation.domain.bounds()));
            let range = block.load.zip(node.bounds).map(|(load, bounds)| load.range(bounds));
            let range = range
                .zip(global)
                .map(|(local, global)| (local.0.max(global.0), local.1.min(global.1)))
                .or(global);
            let scope = Scope {
                bounds: node.bounds,
                range: range.unwrap_or((0.0, f64::INFINITY)),
                is_narrowed: range != global,
            };
            let reached = separate_range(block, scope, sink);
            if block.load.is_some() {
                lap(&mut self.tallies, Family::Range);
            }
            let family = self.separate_sum(
                index,
                block,
                Round { scope, reached, stabilised, is_root: node.depth == 0 },
                sink,
            );
            lap(&mut self.tallies, family);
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
        lap(&mut self.tallies, Family::Tangent);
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

    /// Mixes the point into the running mean, and breaks ties by it. False at the first point.
    fn move_centre(&mut self, problem: &Problem, point: &[f64]) -> bool {
        if self.centre.is_empty() {
            self.centre.extend_from_slice(point);
            return false;
        }
        self.probe.clear();
        for (centre, value) in self.centre.iter_mut().zip(point) {
            self.probe.push(CENTRE_IN_PROBE * *centre + (1.0 - CENTRE_IN_PROBE) * value);
            *centre = CENTRE_IN_NEXT * *centre + (1.0 - CENTRE_IN_NEXT) * value;
        }
        for (aid, block) in self.aids.iter_mut().zip(&problem.formulation.blocks) {
            let value = |item: u32| block.structure.literals[item as usize].value(&self.centre);
            aid.ties.sort_by(|&a, &b| value(b).total_cmp(&value(a)));
        }
        true
    }

    /// Adds at most one polymatroid cut, and returns the family that the time counts for.
    fn separate_sum(&mut self, index: usize, block: &Block, round: Round, sink: &mut Sink) -> Family {
        let Self { aids, greedy, probe, lp_budget, .. } = self;
        let (aid, cone, scope, point) = (&mut aids[index], &block.structure, round.scope, sink.point);
        let spent_on = if aid.sides.is_empty() && aid.costly.is_none() {
            Family::Polymatroid
        } else {
            Family::Strengthened
        };
        // No cut exceeds the root of t, and one that does not pass `floor` is of no use.
        let floor = |at: &[f64]| match &block.root {
            Some(root) => root.value(at),
            None => {
                (block.outer.head.radius(at).max(0.0).powi(2) - block.outer.squared_norm(at)).max(0.0).sqrt()
            }
        };
        let (own, ceiling) = (floor(point), cone.load(point).max(scope.range.0).sqrt());
        let needed = if round.reached > own {
            round.reached + DENSE_ADVANTAGE * (ceiling - round.reached)
        } else {
            own
        };
        let is_stuck =
            block.root.is_none() && block.outer.squared_norm(point).sqrt() > block.outer.head.radius(point);
        if ceiling <= needed * (1.0 + DERIVED_BOUND) && !is_stuck {
            return spent_on;
        }
        for at in [round.stabilised.then_some(&probe[..]), Some(point)].into_iter().flatten() {
            greedy.sort(cone, &aid.ties, at, scope.bounds);
            let mut strengthened = greedy.compute(cone, scope.range, &mut aid.sides);
            let is_probe = !std::ptr::eq(at, point);
            if is_probe && greedy.value(cone, at) <= floor(at) {
                continue;
            }
            if round.is_root
                && *lp_budget >= aid.ties.len()
                && let Some(costly) = aid.costly.take()
            {
                let before = greedy.value(cone, point);
                aid.sides.push(costly);
                strengthened = greedy.compute(cone, scope.range, &mut aid.sides);
                let after = greedy.value(cone, point);
                let is_forced = *lp_budget == usize::MAX;
                *lp_budget -= if is_forced { 0 } else { aid.ties.len() };
                aid.costly = aid
                    .sides
                    .pop()
                    .filter(|_| is_forced || after - before >= LP_PAYS_FROM * (after - own).abs());
            }
            let value = greedy.value(cone, point);
            if value > needed || (is_stuck && !is_probe) {
                write_polymatroid(block, greedy, value, sink);
                let family = if strengthened { Family::Strengthened } else { Family::Polymatroid };
                if sink.emit(family, scope.is_narrowed || greedy.uses_fixings(cone)) {
                    break;
                }
            }
        }
        spent_on
    }

    /// A point may satisfy the simplified cones and still fail those of the model, in columns that were looked through.
    fn enforce_as_written(&mut self, problem: &Problem, sink: &mut Sink) {
        let Problem { model, checker, core: Simplified { model: core, .. }, .. } = problem;
        let point = sink.point;
        if model
            .columns
            .iter()
            .zip(point)
            .any(|(column, value)| column.integer && (value - value.round()).abs() > INTEGRALITY)
        {
            return;
        }
        for cone in model.cones.iter().filter(|cone| !checker.accepts_cone(cone, point)) {
            let block = Block::new(structure_of(cone, &core.columns), model, &checker.units);
            block.outer.separate_signs(sink);
            if block.has_sum() {
                let ties: Vec<u32> = (0..block.structure.literals.len() as u32).collect();
                self.greedy.sort(&block.structure, &ties, point, None);
                self.greedy.compute(&block.structure, (0.0, f64::INFINITY), &mut []);
                write_polymatroid(&block, &self.greedy, self.greedy.value(&block.structure, point), sink);
                sink.emit(Family::Tangent, false);
            } else {
                block.outer.separate(sink);
            }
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

#[derive(Clone, Copy)]
struct Round<'a> {
    scope: Scope<'a>,
    /// What the secant asks of the root at the point.
    reached: f64,
    stabilised: bool,
    is_root: bool,
}

/// Adds the secant if it is violated, and returns its value.
fn separate_range(block: &Block, scope: Scope, sink: &mut Sink) -> f64 {
    let (Some(load), Some(root)) = (block.load, &block.root) else { return 0.0 };
    let secant = Secant::over(scope.range);
    let value = secant.value(load.value(sink.point));
    if value > root.value(sink.point) {
        sink.add_term(load.column, secant.slope * load.unit);
        sink.add_constant(secant.intercept);
        sink.add(-1.0, root);
        sink.emit(Family::Range, scope.is_narrowed);
    }
    value
}

/// The cut against the root's column or, without one, as a term of the cone's tangent.
fn write_polymatroid(block: &Block, greedy: &Greedy, value: f64, sink: &mut Sink) {
    if let Some(root) = &block.root {
        greedy.write(&block.structure, 1.0, sink);
        sink.add(-1.0, root);
        return;
    }
    let value = value.max(0.0);
    let norm = (value * value + block.outer.squared_norm(sink.point)).sqrt();
    if norm > 0.0 {
        greedy.write(&block.structure, shrink(block.outer.terms.len()) * value / norm, sink);
        block.outer.write_gradient(norm, sink);
    }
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
