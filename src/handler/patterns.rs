//! What shows only once the heads that a row holds back are put in their place: chance constraints, and cones of one
//! binary that share their heads.

use super::Capabilities;
use super::block::Block;
use crate::cone::{Affine, Head};
use crate::cuts::Switch;
use crate::detect::structure_of;
use crate::model::Model;
use crate::options::{Options, Setting};

/// A column is worth branching on if this many cones of one binary have it in their head.
const SHARED_FROM: usize = 2;

#[derive(Debug, Clone, Default)]
pub(super) struct Patterns {
    /// By cone: `b − a'x`, if it is a chance constraint.
    pub caps: Vec<Option<Affine>>,
    pub switches: Vec<Switch>,
    /// The columns of the switches' heads, in order.
    pub shared: Vec<usize>,
}

impl Patterns {
    pub fn new(core: &Model, blocks: &[Block], options: &Options, host: Capabilities) -> Self {
        let cap = |(cone, block): (&crate::Cone, &Block)| match &cone.head {
            Head::Ordinary(z)
                if options.is_on(Setting::Cover) && block.has_sum() && !block.structure.head.is_rotated() =>
            {
                let is_capped = z.range(|column| core.bounds_of(column)).1.is_finite();
                (is_capped && z.columns().any(|column| core.columns[column].is_two_valued()))
                    .then(|| z.clone())
            }
            _ => None,
        };
        let mut patterns = Self { caps: core.cones.iter().zip(blocks).map(cap).collect(), ..Self::default() };
        if options.is_on(Setting::Switch)
            && host.has(Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING)
        {
            let switch =
                |cone| Switch::of(&structure_of(cone, &core.columns), |column| !core.columns[column].integer);
            patterns.switches = core.cones.iter().filter_map(switch).collect();
            let mut uses = vec![0; core.columns.len()];
            patterns.switches.iter().flat_map(Switch::columns).for_each(|column| uses[column] += 1);
            patterns
                .switches
                .retain(|switch| switch.columns().iter().all(|&column| uses[column] >= SHARED_FROM));
            patterns.shared = patterns.switches.iter().flat_map(Switch::columns).collect();
            patterns.shared.sort_unstable();
            patterns.shared.dedup();
        }
        patterns
    }
}
