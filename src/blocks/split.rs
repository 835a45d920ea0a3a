//! Finds the blocks. Rows and curves link columns; links are taken out of a group that is too large until it falls apart.

use std::cmp::Reverse;

use super::components::number_components;
use super::edges::MAX_COLUMNS;
use super::states::{Lister, MAX_BINARIES};
use super::{Blocks, Separable};
use crate::cone::{Affine, Row, power_of_two};

/// A continuous column in more short links than this is shared by the blocks, as the scale of a homogenised ratio is.
const MAX_LINKS_OF_COLUMN: usize = 2 * MAX_COLUMNS;

/// Columns, the links that join them, and other links that have no column outside.
#[derive(Default)]
struct Group {
    columns: Vec<usize>,
    links: Vec<usize>,
    spare: Vec<usize>,
}

pub(super) fn split(model: &mut Separable, is_late: &dyn Fn() -> bool) -> Option<Blocks> {
    let mut lister = Lister::new(model);
    let mut is_curve = vec![false; model.columns.len()];
    model.curves.iter().for_each(|curve| is_curve[curve.column] = true);
    let is_short = |&link: &usize| {
        let form = model.link(link);
        (1..=MAX_COLUMNS + MAX_BINARIES).contains(&form.terms.len()) && !form.columns().any(|it| is_curve[it])
    };
    let links: Vec<usize> = (0..model.rows.len() + model.curves.len()).filter(is_short).collect();
    let ranks = ranks(model, &links);
    let is_used =
        |&column: &usize| !is_curve[column] && (model.columns[column].integer || lister.is_used(column));
    let whole = Group { columns: (0..is_curve.len()).filter(is_used).collect(), links, spare: Vec::new() };
    let (mut parents, mut is_inside) = (vec![0; is_curve.len()], vec![false; ranks.len()]);
    let mut open = components(model, &whole, &mut parents);
    while let Some(mut group) = open.pop() {
        let is_small =
            group.columns.iter().filter(|&&it| model.columns[it].is_two_valued()).count() <= MAX_BINARIES;
        if is_small {
            group.links.append(&mut group.spare);
        }
        group.links.sort_by_key(|&link| ranks[link]);
        while !(is_small && lister.add_block(model, &group.columns, &group.links)) {
            let last = ranks[*group.links.last()?];
            let first_out = group.links.partition_point(|&link| ranks[link] < last);
            group.spare.extend(group.links.drain(first_out..));
            let parts = components(model, &group, &mut parents);
            if is_late() {
                return None;
            } else if parts.len() > 1 {
                open.extend(parts);
                group.links.clear();
                break;
            }
        }
        group.links.iter().for_each(|&link| is_inside[link] = true);
    }

    let long_curves: Vec<usize> =
        (0..model.curves.len()).filter(|it| !is_inside[model.rows.len() + it]).collect();
    let mut is_inside = is_inside.into_iter();
    model.rows.retain(|_| is_inside.next() == Some(false));
    let mut blocks = lister.blocks;
    for &index in &long_curves {
        let base = std::mem::take(&mut model.curves[index].base);
        let range = base.range(|column| (model.columns[column].lower, model.columns[column].upper));
        let sizes = base.terms.iter().map(|&(column, value)| (value * model.units[column]).powi(2));
        let unit = power_of_two(sizes.sum::<f64>().sqrt());
        let column = model.add_column(range, unit);
        model.rows.push(Row::new(0.0, base.plus(-1.0, &Affine::column(column)), 0.0));
        blocks.add_base(column, range, unit, &model.curves[index]);
    }
    Some(blocks)
}

/// The links with the highest rank are the first to be taken out, and those of equal rank go together, so that the order
/// of the rows does not matter.
fn ranks(model: &Separable, short: &[usize]) -> Vec<impl Ord + Copy + use<>> {
    let mut degrees = vec![1_usize; model.columns.len()];
    short.iter().flat_map(|&link| model.link(link).columns()).for_each(|column| degrees[column] += 1);
    let rank = |link: usize| {
        let terms = &model.link(link).terms;
        let others = terms.iter().filter(|it| !model.columns[it.0].is_two_valued());
        let (count, degree) = (others.clone().count(), others.map(|it| degrees[it.0]).max().unwrap_or(1));
        let is_row = link < model.rows.len();
        let is_shared = degree > MAX_LINKS_OF_COLUMN && count > 1;
        (is_shared, count == 0, terms.len(), Reverse(terms.len() - count), degree.ilog2(), is_row)
    };
    (0..model.rows.len() + model.curves.len()).map(rank).collect()
}

/// `parents` is work space with an entry for each column.
fn components(model: &Separable, group: &Group, parents: &mut [usize]) -> Vec<Group> {
    let count =
        number_components(&group.columns, group.links.iter().map(|&it| model.link(it).columns()), parents);
    let mut parts: Vec<Group> = std::iter::repeat_with(Group::default).take(count).collect();
    group.columns.iter().for_each(|&column| parts[parents[column]].columns.push(column));
    let home = |link: usize| parents[model.link(link).terms[0].0];
    group.links.iter().for_each(|&link| parts[home(link)].links.push(link));
    let is_within = |&&link: &&usize| model.link(link).columns().all(|column| parents[column] == home(link));
    group.spare.iter().filter(is_within).for_each(|&link| parts[home(link)].spare.push(link));
    parts
}
