//! What one cone's cuts draw on, beside the cone: an order for ties, and the bounds from side constraints.

use std::sync::Arc;

use crate::cone::Structure;
use crate::cuts::Greedy;
use crate::detect::SideFinder;
use crate::options::{Options, Setting};
use crate::strengthen::{BoundFunction, Callback, PrefixBound, Sequence};

/// The LPs that `strengthen.lp=auto` may solve, and the share of a cut's violation that they must add.
const LP_BUDGET: usize = 2000;
const LP_PAYS_FROM: f64 = 0.1;

#[derive(Clone, Default)]
pub(super) struct Aid {
    pub ties: Vec<u32>,
    pub sides: Vec<Box<dyn PrefixBound>>,
    /// Tried at the root, for as long as it pays.
    costly: Option<Box<dyn PrefixBound>>,
}

/// The LPs or MIPs that are left for all cones together; none if there is no limit.
#[derive(Clone, Copy)]
pub(super) struct Budget(Option<usize>);

impl Budget {
    pub fn new(options: &Options) -> Self {
        Self((options.choice(Setting::StrengthenLp) != "on").then_some(LP_BUDGET))
    }
}

impl Aid {
    #[cfg_attr(not(feature = "highs"), expect(unused_variables))]
    pub fn new(structure: &Structure, finder: &SideFinder, units: &[f64], options: &Options) -> Self {
        let mut aid = Self { ties: (0..structure.literals.len() as u32).collect(), ..Self::default() };
        if options.is_on(Setting::Strengthened) && structure.literals.len() > 1 {
            let sides = finder.sides(structure);
            aid.sides = sides.bounds;
            let nodes = options.number(Setting::StrengthenMip) as i32;
            #[cfg(feature = "highs")]
            if match options.choice(Setting::StrengthenLp) {
                "auto" => (sides.has_other_rows || nodes > 0) && 4 * aid.ties.len() <= LP_BUDGET,
                choice => choice == "on",
            } {
                aid.costly = finder.lp_bound(structure, units, nodes, options.stop.clone());
            }
        }
        aid
    }

    pub fn add_callback(&mut self, structure: &Structure, function: Arc<BoundFunction>) {
        self.sides.push(Box::new(Callback { function, literals: structure.literals.clone() }));
    }

    pub fn is_empty(&self) -> bool {
        self.sides.is_empty() && self.costly.is_none()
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

    /// Computes a cut again with the LPs, and gives them up if they add little to its violation. Returns whether the
    /// cut is strengthened, or none if the LPs were not tried.
    pub fn spend(
        &mut self,
        budget: &mut Budget,
        greedy: &mut Greedy,
        cone: &Structure,
        range: (f64, f64),
        violation: impl Fn(&Greedy) -> f64,
    ) -> Option<bool> {
        let left = budget.0.map(|left| left.checked_sub(self.ties.len()));
        let costly = self.costly.take().filter(|_| left != Some(None))?;
        *budget = Budget(left.flatten());
        let before = violation(greedy);
        self.sides.push(costly);
        let strengthened = greedy.compute(cone, range, &mut self.sides);
        let after = violation(greedy);
        self.costly =
            self.sides.pop().filter(|_| left.is_none() || after - before >= LP_PAYS_FROM * after.abs());
        Some(strengthened)
    }
}
