//! Cuts for the linear part of a model, from its rows and integers alone.
//!
//! Each is derived here from a combination of rows, and holds for any multipliers. So nothing rests on the solver that
//! suggested them.

mod cliques;
mod paths;
mod rounding;
mod system;

pub(crate) use cliques::Conflicts;
pub(crate) use system::{Combination, System};

use self::rounding::Rounder;
use super::builder::{CutBuffer, CutBuilder};
use crate::cone::Rows;
use crate::formulation::ColumnDomains;
use crate::stop::Stop;

/// A cut must be this far from the point.
const LEAST_DISTANCE: f64 = 1e-4;
/// A cut is dropped if the cosine of its angle with a better one exceeds this.
const MOST_PARALLEL: f64 = 0.95;
/// A cut may have this many terms, and this share of the columns. Denser ones slow each LP by more than they gain.
const FREE_TERMS: usize = 60;
const TERMS_SHARE: f64 = 0.1;

/// The best cuts from cliques, from paths of rows, and from the given combinations, such as the rows of a tableau.
pub(crate) fn separate(
    system: &System,
    (conflicts, combinations): (&Conflicts, &[Combination]),
    most: usize,
    stop: &Stop,
) -> Rows {
    let (lower, upper) = (system.bounds.lower.to_vec(), system.bounds.upper.to_vec());
    let domain = ColumnDomains { units: vec![1.0; lower.len()], lower, upper };
    let (mut buffer, mut found) = (CutBuffer::default(), Rows::default());
    let builder = &mut CutBuilder::new(&mut buffer, &domain, system.point, &mut found);
    conflicts.separate(builder, stop);
    let mut rounder = Rounder::new(system);
    combinations.iter().take_while(|_| !stop.is_due()).for_each(|it| _ = rounder.cut(it, builder));
    paths::separate(system, &mut rounder, builder, stop);
    selected(&found, system.point, most)
}

fn selected(found: &Rows, point: &[f64], most: usize) -> Rows {
    let longest = FREE_TERMS + (TERMS_SHARE * point.len() as f64) as usize;
    let norms: Vec<f64> =
        found.iter().map(|cut| cut.values.iter().map(|it| it * it).sum::<f64>().sqrt()).collect();
    let distance = |index: usize| found.row(index).violation(point) / norms[index];
    let short = (0..found.len()).filter(|&index| found.row(index).columns.len() <= longest);
    let mut ranked: Vec<_> =
        short.map(|index| (distance(index), index)).filter(|it| it.0 > LEAST_DISTANCE).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    // For each column, the kept cuts that have it, with their normalised coefficients.
    let (mut kept, mut by_column) = (Rows::default(), vec![Vec::<(usize, f64)>::new(); point.len()]);
    for (_, index) in ranked {
        let (cut, mut cosines) = (found.row(index), vec![0.0; kept.len()]);
        for (column, value) in cut.terms() {
            by_column[column].iter().for_each(|&(other, own)| cosines[other] += own * value / norms[index]);
        }
        if cosines.iter().all(|&cosine| cosine <= MOST_PARALLEL) {
            cut.terms()
                .for_each(|(column, value)| by_column[column].push((kept.len(), value / norms[index])));
            kept.push(cut);
        }
        if kept.len() == most {
            break;
        }
    }
    kept
}
