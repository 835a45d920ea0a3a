//! Reads a model as binaries under constraints `mean'x + √(variance'x) ≤ capacity`, of which a linear row is a special case.

use crate::cone::{Affine, Cone, Head};
use crate::model::Model;
use crate::tolerance::{DERIVED_BOUND, FEASIBILITY};

/// A sum within this share of its terms from its capacity satisfies the constraint.
const EXACT: f64 = 1e-13;

/// The values with all free binaries at 0.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Constraint {
    /// The capacity, less the fixed means.
    pub room: f64,
    pub variance: f64,
    /// An excess up to the first is rounding. Up to the second, the checker's tolerances must decide.
    pub tolerances: [f64; 2],
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub constraint: usize,
    pub mean: f64,
    pub variance: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Item {
    pub column: usize,
    pub gain: f64,
    /// In the linear relaxation of the tightest constraint.
    pub weight: f64,
}

pub(super) struct Knapsack {
    /// By falling gain for each unit of weight, and those without a gain last.
    pub items: Vec<Item>,
    /// By column.
    pub entries: Vec<Vec<Entry>>,
    pub constraints: Vec<Constraint>,
    /// Of that relaxation.
    pub capacity: f64,
    /// The gain of the fixed columns, and the objective's constant.
    pub base: f64,
    /// Each continuous column, with the cone whose head it is.
    heads: Vec<(usize, usize)>,
}

impl Knapsack {
    /// None unless the model has a cone, and all its columns are fixed, binary, or the free head of a cone that one row limits.
    pub fn of(model: &Model, most: usize) -> Option<Self> {
        let columns = &model.columns;
        let is_open = |column: usize| columns[column].lower < columns[column].upper;
        let is_usable = |it: &crate::cone::Column| {
            !it.integer
                || (it.lower <= it.upper
                    && it.lower.fract() == 0.0
                    && (it.lower == it.upper || (it.lower, it.upper) == (0.0, 1.0)))
        };
        let open = (0..columns.len()).filter(|&it| is_open(it) && columns[it].integer);
        (open.clone().count() <= most
            && !model.cones.is_empty()
            && model.written.is_empty()
            && columns.iter().all(is_usable))
        .then_some(())?;
        let gain = |column: usize| -model.sense.sign() * columns[column].cost;
        let fixed = (0..columns.len()).filter(|&it| !is_open(it)).map(|it| gain(it) * columns[it].lower);
        let mut this = Self {
            items: open.map(|column| Item { column, gain: gain(column), weight: 0.0 }).collect(),
            entries: vec![Vec::new(); columns.len()],
            constraints: Vec::new(),
            capacity: 0.0,
            base: fixed.sum::<f64>() - model.sense.sign() * model.offset,
            heads: Vec::new(),
        };
        for (index, cone) in model.cones.iter().enumerate() {
            let Head::Ordinary(head) = &cone.head else { return None };
            match head.as_multiple().filter(|it| !columns[it.0].integer && is_open(it.0)) {
                Some((column, value)) => {
                    let own = columns[column];
                    let is_free =
                        value > 0.0 && own.cost == 0.0 && own.lower <= 0.0 && own.upper == f64::INFINITY;
                    (is_free && this.heads.iter().all(|it| it.0 != column))
                        .then(|| this.heads.push((column, index)))?;
                }
                None => this.add(model, (-1.0, head, 0.0), Some((cone, 1.0)), None)?,
            }
        }
        let continuous = columns.iter().filter(|it| !it.integer && it.lower != it.upper).count();
        let mut is_limited = vec![false; this.heads.len()];
        for (row, (sign, side)) in model.rows.iter().flat_map(|row| row.sides().map(move |side| (row, side)))
        {
            let head = this.heads.iter().position(|it| row.form.coefficient(it.0) != 0.0);
            let (column, cone) = head.map(|at| this.heads[at]).unzip();
            let root = column.zip(cone).map(|(column, cone)| {
                let cone = &model.cones[cone];
                (cone, sign * row.form.coefficient(column) / cone.head.factors().1.terms[0].1)
            });
            head.into_iter().for_each(|at| is_limited[at] = true);
            this.add(model, (sign, &row.form, side), root, column)?;
        }
        (continuous == this.heads.len() && !is_limited.contains(&false)).then_some(())?;
        this.relax()?;
        Some(this)
    }

    /// Adds `sign · form + factor · √body ≤ side`, where the form's column `head` is left out.
    fn add(
        &mut self,
        model: &Model,
        (sign, form, side): (f64, &Affine, f64),
        root: Option<(&Cone, f64)>,
        head: Option<usize>,
    ) -> Option<()> {
        let constraint = self.constraints.len();
        let (mut own, mut size) = (
            Constraint { room: side - sign * form.constant, ..Constraint::default() },
            side.abs() + form.constant.abs(),
        );
        let mut put = |column: usize, mean: f64, variance: f64| {
            let it = model.columns[column];
            size += (mean * it.lower.abs().max(it.upper.abs())).abs();
            match self.entries[column].last_mut() {
                _ if it.lower == it.upper => {
                    (own.room, own.variance) =
                        (own.room - mean * it.lower, own.variance + variance * it.lower.powi(2))
                }
                Some(last) if last.constraint == constraint => last.variance += variance,
                _ => self.entries[column].push(Entry { constraint, mean, variance }),
            }
            ((it.integer || it.lower == it.upper) && variance >= 0.0).then_some(())
        };
        form.terms
            .iter()
            .filter(|it| Some(it.0) != head)
            .try_for_each(|&(column, value)| put(column, sign * value, 0.0))?;
        let mut constant = 0.0;
        if let Some((cone, factor)) = root {
            (cone.shape.is_sqrt() && factor > 0.0 && cone.linear.constant >= 0.0).then_some(())?;
            constant = factor * factor * cone.linear.constant;
            cone.linear
                .terms
                .iter()
                .try_for_each(|&(column, value)| put(column, 0.0, factor * factor * value))?;
            for square in &cone.squares {
                match square.as_multiple() {
                    Some((column, value)) => put(column, 0.0, (factor * value).powi(2))?,
                    None => constant += (factor * square.is_constant().then_some(square.constant)?).powi(2),
                }
            }
        }
        own.variance += constant;
        // A big M would make rounding as large as the other terms.
        let least =
            form.terms.iter().filter(|it| Some(it.0) != head).map(|it| it.1.abs()).fold(size, f64::min);
        (size * EXACT <= FEASIBILITY * least).then_some(())?;
        self.constraints.push(Constraint { tolerances: [EXACT * size, 2.0 * FEASIBILITY * size], ..own });
        Some(())
    }

    /// Takes the weights from the constraint without negative means that allows the least gain, and sorts the items.
    fn relax(&mut self) -> Option<()> {
        let mut lists = vec![Vec::new(); self.constraints.len()];
        for (at, item) in self.items.iter().enumerate() {
            self.entries[item.column]
                .iter()
                .for_each(|entry| lists[entry.constraint].push((at, entry.mean, entry.variance)));
        }
        let is_packing = |list: &Vec<(usize, f64, f64)>| {
            2 * list.len() > self.items.len() && list.iter().all(|it| it.1 >= 0.0)
        };
        let relaxed = |(own, list): (&Constraint, &mut Vec<(usize, f64, f64)>)| {
            let room = own.room + own.tolerances[1];
            // Where the root is at most `r`, it is at least the variance over `r`.
            let root = largest_root(list, own.variance, room) * (1.0 + DERIVED_BOUND);
            let slope = if root > 0.0 { 1.0 / root } else { 0.0 };
            let mut items = self.items.clone();
            list.iter().for_each(|&(at, mean, variance)| items[at].weight = mean + slope * variance);
            let rank = |it: &Item| if it.gain > 0.0 { it.weight / it.gain } else { f64::INFINITY };
            items.sort_unstable_by(|a, b| rank(a).total_cmp(&rank(b)).then(a.column.cmp(&b.column)));
            let capacity = room - slope * own.variance;
            let fill = |(gain, left): (f64, f64), it: &Item| {
                let share =
                    if it.weight <= left { 1.0 } else { left.max(0.0) / it.weight.max(f64::MIN_POSITIVE) };
                (gain + share * it.gain.max(0.0), left - share * it.weight)
            };
            (items.iter().fold((0.0, capacity), fill).0, items, capacity)
        };
        let candidates = self.constraints.iter().zip(&mut lists).filter(|it| is_packing(it.1)).map(relaxed);
        (_, self.items, self.capacity) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(())
    }

    /// The model's point for these items.
    pub fn solution(&self, model: &Model, taken: &[bool]) -> Vec<f64> {
        let mut point: Vec<f64> = model.columns.iter().map(|column| column.lower).collect();
        self.items.iter().zip(taken).for_each(|(item, &is_taken)| point[item.column] = f64::from(is_taken));
        for &(column, cone) in &self.heads {
            let cone = &model.cones[cone];
            point[column] = cone.norm(&point) / cone.head.factors().1.terms[0].1;
        }
        point
    }
}

/// The largest root of the variance of fractional items, given as `(_, mean, variance)`, that fit the room.
fn largest_root(items: &mut [(usize, f64, f64)], mut variance: f64, mut room: f64) -> f64 {
    items.sort_unstable_by(|a, b| (a.1 / a.2).abs().total_cmp(&(b.1 / b.2).abs()));
    for &(_, mean, own) in items.iter().take_while(|it| it.2 > 0.0) {
        if mean + (variance + own).sqrt() > room {
            // `r + rate · (r² − variance) = room`.
            let (rate, reach) = (mean / own, (room + mean / own * variance).max(0.0));
            return 2.0 * reach / (1.0 + (1.0 + 4.0 * rate * reach).sqrt());
        }
        (variance, room) = (variance + own, room - mean);
    }
    variance.sqrt()
}
