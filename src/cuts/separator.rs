//! One round of separation: runs the families, keeps the best cuts, and counts them.

use std::time::Instant;

use super::as_written::separate_as_written;
use super::builder::{CutBuffer, CutBuilder};
use super::family::{CutFamily, Round, Turn};
use super::separator_of;
use crate::cone::{Bounds, Family, Rows};
use crate::detect::Problem;
use crate::formulation::Formulation;
use crate::options::Settings;
use crate::statistics::Statistics;

/// The stabilised point is this weight times the running mean of the root node's LP points, plus the rest times the
/// current LP point.
const MEAN_IN_STABILISED: f64 = 0.8;
/// The weight of the old running mean when a new LP point is averaged in.
const MEAN_IN_NEXT: f64 = 0.7;

/// The statistics of one family: cuts found, cuts left after `keep_best`, and time spent.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    found: usize,
    applied: usize,
    seconds: f64,
}

/// Runs the enabled families of cuts over the cones.
///
/// With two cones and the families range, polymatroid and tangent, a round calls range and polymatroid on cone 0, both
/// again on cone 1, and then tangent on cones 0 and 1.
#[derive(Clone)]
pub(crate) struct Separator {
    families: Vec<(Family, Turn, Box<dyn CutFamily>)>,
    /// The calls of one round, in order, as `(index into families, index into the formulation's cones)`.
    schedule: Vec<(u32, u32)>,
    buffer: CutBuffer,
    /// The running mean of the root node's LP points.
    mean: Vec<f64>,
    stabilised: Vec<f64>,
    /// Indexed by `family as usize`.
    tallies: [Tally; Family::ALL.len()],
}

impl Separator {
    pub fn new(formulation: &Formulation, settings: &Settings) -> Self {
        let wanted = |family: Family| {
            let (turn, separator) = separator_of(family)?;
            (settings.is_on(family) || separator.is_essential()).then_some((family, turn, separator))
        };
        let (schedule, buffer, mean, stabilised, tallies) = Default::default();
        let families = Family::cuts().filter_map(wanted).collect();
        let mut separator = Self { families, schedule, buffer, mean, stabilised, tallies };
        separator.plan(formulation);
        separator
    }

    /// Builds `schedule` by asking each family which cones it applies to. Call it again after cones or prefix bounds
    /// were added to the formulation.
    pub fn plan(&mut self, formulation: &Formulation) {
        self.schedule.clear();
        for (cone, cone_index) in formulation.cones.iter().zip(0..) {
            let applying = self.families.iter().zip(0..).filter(|(family, _)| family.2.applies_to(cone));
            self.schedule.extend(applying.map(|(_, family_index)| (family_index, cone_index)));
        }
        self.schedule.sort_by_key(|&(family, cone)| match self.families[family as usize].1 {
            Turn::ConeByCone(rank) => (None, cone, rank),
            Turn::Afterwards(rank) => (Some(rank), cone, 0),
        });
    }

    /// Appends cuts that a point violates. `bounds` are the node's, if cuts may be local.
    pub fn separate(
        &mut self,
        (problem, formulation, settings): (&Problem, &mut Formulation, &Settings),
        (point, bounds, is_root_node): (&[f64], Option<Bounds>, bool),
        cuts: &mut Rows,
    ) {
        let mut clock = Instant::now();
        let is_stabilised = is_root_node && settings.stabilise && self.update_mean(formulation, point);
        let Self { families, schedule, buffer, stabilised, tallies, .. } = self;
        let mut record_time = |family: Family| {
            let before = std::mem::replace(&mut clock, Instant::now());
            tallies[family as usize].seconds += (clock - before).as_secs_f64();
        };
        let Formulation { cones, domain, .. } = formulation;
        let round = &mut Round {
            builder: CutBuilder::new(buffer, domain, point, cuts),
            bounds,
            stabilised: is_stabilised.then_some(stabilised),
            is_root_node,
            columns: &problem.core.columns,
            settings,
        };
        for calls in schedule.chunk_by(|a, b| a.0 == b.0) {
            let (family, _, separator) = &mut families[calls[0].0 as usize];
            calls.iter().for_each(|&(_, cone)| separator.separate(&mut cones[cone as usize], round));
            record_time(*family);
        }
        // An integral point may satisfy the presolved cones and still violate an original cone, through a column that
        // presolve eliminated.
        if round.builder.rows.is_empty() && problem.model.is_integral(point) {
            let violated =
                problem.model.cones.iter().filter(|cone| !problem.checker.accepts_cone(cone, point));
            violated.for_each(|cone| separate_as_written(problem, cone, &mut round.builder));
            record_time(Family::Tangent);
        }
        cuts.iter().for_each(|cut| tallies[cut.family as usize].found += 1);
        keep_best(cuts, settings.max_cuts.count() as usize, point, &domain.units);
        cuts.iter().for_each(|cut| tallies[cut.family as usize].applied += 1);
    }

    /// A builder for the cuts that a caller asks for outside a round. They replace the content of `cuts`.
    pub fn builder<'a>(
        &'a mut self,
        of: &'a Formulation,
        at: &'a [f64],
        cuts: &'a mut Rows,
    ) -> CutBuilder<'a> {
        cuts.clear();
        CutBuilder::new(&mut self.buffer, &of.domain, at, cuts)
    }

    /// Updates the stabilised point and the running mean with a new LP point, and sorts each cone's tie-breaking order
    /// by the mean. Returns false for the first LP point, which has no stabilised point.
    fn update_mean(&mut self, formulation: &mut Formulation, point: &[f64]) -> bool {
        let known = self.mean.len();
        self.mean.extend_from_slice(&point[known..]);
        if known == 0 {
            return false;
        }
        self.stabilised.clear();
        for (mean, value) in self.mean.iter_mut().zip(point) {
            self.stabilised.push(MEAN_IN_STABILISED * *mean + (1.0 - MEAN_IN_STABILISED) * value);
            *mean = MEAN_IN_NEXT * *mean + (1.0 - MEAN_IN_NEXT) * value;
        }
        for cone in &mut formulation.cones {
            let (literals, ties) = (&cone.relaxation.structure.literals, &mut cone.strengthening.tie_order);
            let values: Vec<f64> = literals.iter().map(|literal| literal.value(&self.mean)).collect();
            let mut keyed: Vec<_> = ties.iter().map(|&item| (values[item as usize] as f32, item)).collect();
            keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
            ties.iter_mut().zip(keyed).for_each(|(tie, (_, item))| *tie = item);
        }
        true
    }

    pub fn reset_statistics(&mut self) {
        self.tallies = Default::default();
    }

    pub fn statistics(&self) -> Statistics {
        Self::statistics_of(&self.tallies)
    }

    /// Those of a solve that separates nothing.
    pub fn no_statistics() -> Statistics {
        Self::statistics_of(&Default::default())
    }

    fn statistics_of(tallies: &[Tally; Family::ALL.len()]) -> Statistics {
        let mut statistics = Statistics::default();
        for family in Family::cuts() {
            let Tally { found, applied, seconds } = tallies[family as usize];
            for (what, value) in [("found", found as f64), ("applied", applied as f64), ("seconds", seconds)]
            {
                statistics.add(&format!("cuts.{}.{what}", family.name()), value);
            }
        }
        statistics
    }
}

/// Keeps the `most` cuts of greatest efficacy: violation over Euclidean norm, with columns scaled to their units.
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
