//! Clique cuts: of literals that exclude each other in pairs, at most one is 1.

use rustc_hash::FxHashMap;

use crate::cone::{Family, Literal};
use crate::cuts::builder::CutBuilder;
use crate::stop::Stop;

/// A clique is a cut if its literals add up to more than this.
const LEAST_WEIGHT: f64 = 1.01;
/// No more conflicts are stored than this, which take 50 MB.
const MAX_CONFLICTS: usize = 4_000_000;

/// The pairs of literals that are not both 1.
#[derive(Default)]
pub(crate) struct Conflicts {
    literals: Vec<Literal>,
    /// By column, and by whether the literal is 1 at the column's upper bound.
    numbers: FxHashMap<(usize, bool), u32>,
    /// For each literal, in order, those that it excludes.
    excluded: Vec<Vec<u32>>,
    count: usize,
}

impl Conflicts {
    fn number(&mut self, literal: Literal) -> u32 {
        *self.numbers.entry((literal.column, literal.sign > 0.0)).or_insert_with(|| {
            self.literals.push(literal);
            self.excluded.push(Vec::new());
            self.literals.len() as u32 - 1
        })
    }

    pub fn add(&mut self, first: Literal, second: Literal) {
        if self.count < MAX_CONFLICTS && first.column != second.column {
            let (first, second) = (self.number(first), self.number(second));
            for (own, other) in [(first, second), (second, first)] {
                if let Err(place) = self.excluded[own as usize].binary_search(&other) {
                    self.excluded[own as usize].insert(place, other);
                    self.count += 1;
                }
            }
        }
    }

    /// From each literal that is partly on, grows a clique by the heaviest literal that excludes all of it.
    pub(super) fn separate(&self, builder: &mut CutBuilder, stop: &Stop) {
        let weights: Vec<f64> = self.literals.iter().map(|literal| literal.value(builder.point)).collect();
        let is_partly_on =
            |&start: &usize| (LEAST_WEIGHT - 1.0..2.0 - LEAST_WEIGHT).contains(&weights[start]);
        for start in (0..weights.len()).filter(is_partly_on).take_while(|_| !stop.is_due()) {
            let (mut clique, mut open, mut weight) =
                (vec![start], self.excluded[start].clone(), weights[start]);
            open.sort_by(|&a, &b| weights[a as usize].total_cmp(&weights[b as usize]));
            while weight + open.iter().map(|&it| weights[it as usize]).sum::<f64>() > LEAST_WEIGHT
                && let Some(next) = open.pop()
            {
                open.retain(|other| self.excluded[next as usize].binary_search(other).is_ok());
                clique.push(next as usize);
                weight += weights[next as usize];
            }
            if weight > LEAST_WEIGHT {
                clique.iter().for_each(|&member| builder.add_literal(1.0, self.literals[member]));
                builder.add_constant(-1.0);
                builder.emit(Family::Formulation, false);
            }
        }
    }
}
