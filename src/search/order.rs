//! Orders binaries that differ only in cost and in weight under the roots.
//!
//! If one of two such binaries costs no more and weighs no more in any cone, a solution that has only the other at 1 stays
//! one, and gets no worse, when they change places. So some optimum has the better binary at least as large. This removes
//! solutions, and so is for whole solves only.

use rustc_hash::FxHashMap;

use crate::cone::{Affine, Row, Rows};
use crate::detect::structure_of;
use crate::model::Model;

/// A binary is compared with the ends of at most this many chains, the latest first.
const MAX_COMPARED_CHAINS: usize = 16;

/// Propagation enforces the order anyway, so only a clear violation is worth a row.
const LEAST_VIOLATION: f64 = 0.01;

/// Chains of binaries, each from the best to the worst. A solution that is kept has its ones first in each.
#[derive(Debug, Default)]
pub(super) struct Order {
    chains: Vec<Vec<usize>>,
}

impl Order {
    /// The model must be a minimisation.
    pub fn new(model: &Model) -> Self {
        // For each column: the entries that must be equal, by the number of their form, and the weights, by cone.
        let mut entries: Vec<Vec<(u32, u64)>> = vec![Vec::new(); model.columns.len()];
        let mut weights: Vec<Vec<(usize, f64)>> = vec![Vec::new(); model.columns.len()];
        let mut is_candidate: Vec<bool> =
            model.columns.iter().map(|it| it.integer && (it.lower, it.upper) == (0.0, 1.0)).collect();
        for (form, literal) in &model.indicators {
            form.columns().chain([literal.column]).for_each(|column| is_candidate[column] = false);
        }
        let mut number = 0;
        let mut add = |form: &Affine| {
            form.terms.iter().for_each(|&(column, value)| entries[column].push((number, value.to_bits())));
            number += 1;
        };
        model.rows.iter().for_each(|row| add(&row.form));
        for (index, cone) in model.cones.iter().enumerate() {
            let structure = structure_of(cone, &model.columns);
            structure.squared_forms().chain(structure.head.forms()).for_each(&mut add);
            for (literal, weight) in structure.literals.iter().zip(&structure.weights) {
                weights[literal.column].push((index, literal.sign * weight));
                // A function of a set need not grow with any weight.
                is_candidate[literal.column] &= cone.shape.set_function().is_none();
            }
        }
        let (mut classes, mut numbers) = (Vec::<Vec<usize>>::new(), FxHashMap::default());
        for column in (0..model.columns.len()).filter(|&column| is_candidate[column]) {
            let class = *numbers.entry(&entries[column]).or_insert(classes.len());
            classes.resize(classes.len().max(class + 1), Vec::new());
            classes[class].push(column);
        }
        let weight_in = |column: usize, cone: usize| {
            weights[column].binary_search_by_key(&cone, |it| it.0).map_or(0.0, |at| weights[column][at].1)
        };
        let is_no_worse = |first: usize, second: usize| {
            let mut cones = weights[first].iter().chain(&weights[second]).map(|it| it.0);
            model.columns[first].cost <= model.columns[second].cost
                && cones.all(|cone| weight_in(first, cone) <= weight_in(second, cone))
        };
        let total = |column: usize| weights[column].iter().map(|it| it.1).sum::<f64>();
        let mut chains = Vec::new();
        for mut class in classes.into_iter().filter(|class| class.len() > 1) {
            class.sort_by(|&a, &b| {
                model.columns[a].cost.total_cmp(&model.columns[b].cost).then(total(a).total_cmp(&total(b)))
            });
            let mut own: Vec<Vec<usize>> = Vec::new();
            for column in class {
                let mut recent = own.iter_mut().rev().take(MAX_COMPARED_CHAINS);
                match recent.find(|chain| chain.last().is_some_and(|&last| is_no_worse(last, column))) {
                    Some(chain) => chain.push(column),
                    None => own.push(vec![column]),
                }
            }
            chains.extend(own.into_iter().filter(|chain| chain.len() > 1));
        }
        Self { chains }
    }

    /// The binaries that are in some chain.
    pub fn binaries(&self) -> usize {
        self.chains.iter().map(Vec::len).sum()
    }

    /// Turns a solution into one that is kept and is at least as good.
    pub fn arrange(&self, solution: &mut [f64]) {
        for chain in &self.chains {
            let ones = chain.iter().filter(|&&column| solution[column] > 0.5).count();
            chain.iter().enumerate().for_each(|(place, &column)| solution[column] = f64::from(place < ones));
        }
    }

    /// The rows `xₐ ≥ x_b` for neighbours in a chain, as far as `is_wanted` says so of `a` and `b`.
    pub fn rows(&self, is_wanted: impl Fn(usize, usize) -> bool) -> impl Iterator<Item = Row> {
        let pairs =
            self.chains.iter().flat_map(|chain| chain.windows(2)).filter(move |it| is_wanted(it[0], it[1]));
        pairs.map(|pair| Row::new(0.0, Affine::new([(pair[0], 1.0), (pair[1], -1.0)], 0.0), f64::INFINITY))
    }

    /// Appends the rows that the point violates.
    pub fn separate(&self, point: &[f64], rows: &mut Rows) {
        self.rows(|better, worse| point[worse] - point[better] > LEAST_VIOLATION)
            .for_each(|row| rows.push_row(&row));
    }
}
