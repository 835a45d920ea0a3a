//! A model of items and bins in a form that prices a move in a few operations.
//!
//! A bin's integers that place no item, such as whether it is open or its level of service, have few settings: its
//! modes. A bin is always priced in its best mode, so moving an item also opens, closes or resizes bins.

use super::bins::Bins;
use crate::detect::Problem;
use crate::model::Model;
use crate::options::Settings;
use crate::primal::{Evaluator, Sums};

/// The most settings of a bin's integers that are enumerated to find its modes.
const MAX_SETTINGS: f64 = 1024.0;
/// A set of modes is the bits of a `u32`.
const MAX_MODES: usize = u32::BITS as usize;
/// The table of places has an entry for each item and bin. It may have this many for each column of the model.
const MAX_PLACES_PER_COLUMN: usize = 16;

/// An item in a bin.
#[derive(Clone)]
pub(super) struct Place {
    pub column: usize,
    pub cost: f64,
    /// What the item adds to each of the bin's constraints.
    pub load: Vec<Sums>,
    /// The modes that a row such as `x ≤ y` rules out while the item is in the bin.
    pub excluded: u32,
}

pub(super) struct Mode {
    /// The values of the bin's `integers`.
    pub values: Vec<f64>,
    pub cost: f64,
    /// The sums of the bin's constraints without an item.
    pub empty: Vec<Sums>,
}

pub(super) struct Bin {
    pub integers: Vec<usize>,
    /// The cones, and the rows of several items, by their index in the evaluator.
    pub constraints: Vec<usize>,
    /// The most costly first.
    pub modes: Vec<Mode>,
}

pub(super) struct Packing {
    pub bins: Vec<Bin>,
    /// By item, and then by bin.
    pub places: Vec<Vec<Option<Place>>>,
    /// Whether some rows tie bins together. Moves do not see them.
    pub has_links: bool,
}

impl Packing {
    /// None unless the model has items and bins, few modes, and constraints that are functions of sums over the items.
    pub fn of(problem: &Problem, evaluator: &Evaluator, settings: &Settings) -> Option<Self> {
        let model = &*problem.core;
        let Bins { mut bins, items, item_of, links } =
            Bins::of(model, settings).filter(|_| evaluator.is_additive())?;
        bins.retain(|bin| bin.columns.iter().any(|&column| !problem.postsolve.is_removed[column]));
        if items.len() * bins.len() > MAX_PLACES_PER_COLUMN * model.columns.len() {
            return None;
        }
        let places = vec![vec![None; bins.len()]; items.len()];
        let mut this = Self { bins: Vec::new(), places, has_links: !links.is_empty() };
        let mut point = vec![0.0; model.columns.len()];
        for (index, bin) in bins.iter().enumerate() {
            let (mut own_rows, mut item_rows, mut constraints) = (Vec::new(), Vec::new(), Vec::new());
            for &row in &bin.rows {
                let mut placing = model.rows[row].form.columns().filter_map(|it| Some((it, item_of[it]?)));
                match (placing.next(), placing.next()) {
                    (None, _) => own_rows.push(row),
                    (Some((column, item)), None) => item_rows.push((row, column, item)),
                    _ => constraints.push(row),
                }
            }
            constraints.extend(bin.cones.iter().map(|cone| model.rows.len() + cone));
            for (column, item) in bin.columns.iter().filter_map(|&it| Some((it, item_of[it]?))) {
                let load = constraints.iter().map(|&it| evaluator.share(column, it)).collect();
                let place = Place { column, cost: evaluator.cost_of(column), load, excluded: 0 };
                this.places[item][index] = (model.columns[column].upper > 0.0).then_some(place);
            }
            let is_setting = |&it: &usize| model.columns[it].integer && item_of[it].is_none();
            let integers: Vec<usize> = bin.columns.iter().copied().filter(is_setting).collect();
            let holds = |row: usize, point: &[f64]| {
                evaluator.merit_at(row, Sums::of_row(model.rows[row].form.value(point))).violation == 0.0
            };
            let mut modes = Vec::new();
            for values in combinations(model, &integers)? {
                integers.iter().zip(&values).for_each(|(&column, &value)| point[column] = value);
                // An item's row must hold without the item, since only its presence is counted against a mode.
                if own_rows.iter().all(|&row| holds(row, &point)) {
                    item_rows.iter().all(|&(row, ..)| holds(row, &point)).then_some(())?;
                    modes.push(Mode::new(evaluator, &integers, values, &constraints));
                }
            }
            (1..=MAX_MODES).contains(&modes.len()).then_some(())?;
            modes.sort_by(|a, b| b.cost.total_cmp(&a.cost));
            for (bit, mode) in modes.iter().enumerate() {
                integers.iter().zip(&mode.values).for_each(|(&column, &value)| point[column] = value);
                for &(row, column, item) in &item_rows {
                    point[column] = 1.0;
                    if let Some(place) = &mut this.places[item][index] {
                        place.excluded |= u32::from(!holds(row, &point)) << bit;
                    }
                    point[column] = 0.0;
                }
            }
            this.bins.push(Bin { integers, constraints, modes });
        }
        this.places.iter().all(|places| places.iter().any(Option::is_some)).then_some(this)
    }
}

impl Mode {
    fn new(evaluator: &Evaluator, integers: &[usize], values: Vec<f64>, constraints: &[usize]) -> Self {
        let set = || integers.iter().copied().zip(values.iter().copied());
        let empty = |&constraint: &usize| {
            set().fold(evaluator.constant_sums(constraint), |sums, (column, value)| {
                sums.plus(value, evaluator.share(column, constraint))
            })
        };
        let cost = set().map(|(column, value)| evaluator.cost_of(column) * value).sum();
        Self { cost, empty: constraints.iter().map(empty).collect(), values }
    }
}

/// All values of these integers within their bounds, unless they are too many.
fn combinations(model: &Model, integers: &[usize]) -> Option<Vec<Vec<f64>>> {
    let mut settings = vec![Vec::new()];
    for (lower, upper) in integers.iter().map(|&column| model.bounds_of(column)) {
        let count = upper - lower + 1.0;
        (settings.len() as f64 * count <= MAX_SETTINGS).then_some(())?;
        let values = (0..count as u32).map(|step| lower + f64::from(step));
        settings =
            values.flat_map(|value| settings.iter().map(move |it| [&it[..], &[value]].concat())).collect();
    }
    Some(settings)
}
