//! Reads a model as binaries under constraints `mean'x + √(variance'x) ≤ capacity`, of which a linear row is a special case.

use crate::cone::{Affine, Cone, Head, Row};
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

impl Constraint {
    /// Within the first or the second of its tolerances.
    #[inline(always)]
    pub fn may_hold(&self, tolerance: usize) -> bool {
        let room = self.room + self.tolerances[tolerance];
        room >= 0.0 && self.variance <= room * room
    }

    /// The slope of the root's secant between two of its values, and the capacity that this leaves the items.
    pub fn linearised(&self, low: f64, high: f64) -> (f64, f64) {
        let slope = if high > 0.0 { 1.0 / (low + high) } else { 0.0 };
        (slope, self.room + 2.0 * self.tolerances[1] - slope * (self.variance + low * high))
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    /// The first column of its item.
    column: usize,
    pub constraint: usize,
    pub mean: f64,
    pub variance: f64,
}

/// A binary, with those that rows make equal to it.
#[derive(Debug, Clone, Default)]
pub(super) struct Item {
    column: usize,
    entries: std::ops::Range<usize>,
    pub gain: f64,
    /// In the tightest constraint.
    pub mean: f64,
    pub variance: f64,
    /// Whether it has a negative mean, so that a solution may need it.
    pub is_helpful: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tightest {
    pub constraint: usize,
    pub largest_root: f64,
}

#[derive(Default)]
pub(super) struct Knapsack {
    /// Without those that neither gain nor help.
    pub items: Vec<Item>,
    entries: Vec<Entry>,
    pub constraints: Vec<Constraint>,
    pub tightest: Tightest,
    /// The gain of the fixed columns, and the objective's constant.
    pub base: f64,
    /// For each column, the first that is equal to it.
    firsts: Vec<usize>,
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
        let base = fixed.sum::<f64>() - model.sense.sign() * model.offset;
        let mut this = Self {
            base,
            firsts: (0..columns.len()).collect(),
            entries: Vec::with_capacity(4 * columns.len()),
            ..Self::default()
        };
        let equated = |row: &Row| match row.form.terms[..] {
            [(first, a), (second, b)] if a == -b && (row.lower, row.upper) == (0.0, 0.0) => [first, second]
                .iter()
                .all(|&it| columns[it].integer && is_open(it))
                .then_some([first, second]),
            _ => None,
        };
        for pair in model.rows.iter().filter_map(equated) {
            let [one, other] = pair.map(|column| this.firsts[column]);
            this.firsts.iter_mut().filter(|it| **it == one.max(other)).for_each(|it| *it = one.min(other));
        }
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
        for (row, (sign, side)) in model
            .rows
            .iter()
            .filter(|row| equated(row).is_none())
            .flat_map(|row| row.sides().map(move |side| (row, side)))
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
        let mut gains = vec![0.0; columns.len()];
        open.clone().for_each(|column| gains[this.firsts[column]] += gain(column));
        let firsts: Vec<usize> = open.filter(|&column| this.firsts[column] == column).collect();
        this.make_items(firsts.iter().map(|&column| (column, gains[column])));
        this.choose_tightest()?;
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
            if it.lower == it.upper {
                (own.room, own.variance) =
                    (own.room - mean * it.lower, own.variance + variance * it.lower.powi(2));
            } else {
                self.entries.push(Entry { column: self.firsts[column], constraint, mean, variance });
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

    /// From the first columns in order, each with its item's gain.
    fn make_items(&mut self, gains: impl Iterator<Item = (usize, f64)>) {
        self.entries.sort_by_key(|entry| entry.column);
        self.entries.dedup_by(|next, kept| {
            let is_same = (next.column, next.constraint) == (kept.column, kept.constraint);
            if is_same {
                (kept.mean, kept.variance) = (kept.mean + next.mean, kept.variance + next.variance);
            }
            is_same
        });
        let mut end = 0;
        for (column, gain) in gains {
            let entries = end..end + self.entries[end..].iter().take_while(|it| it.column == column).count();
            let is_helpful = self.entries[entries.clone()].iter().any(|entry| entry.mean < 0.0);
            end = entries.end;
            self.items.extend((gain > 0.0 || is_helpful).then(|| Item {
                column,
                entries,
                gain,
                is_helpful,
                ..Item::default()
            }));
        }
    }

    #[inline(always)]
    pub fn entries_of(&self, item: &Item) -> &[Entry] {
        &self.entries[item.entries.clone()]
    }

    /// Of the constraints with most of the items and no negative mean, the one that leaves the least share of them.
    fn choose_tightest(&mut self) -> Option<()> {
        let mut totals = vec![(0, 0.0, 0.0); self.constraints.len()];
        for entry in self.items.iter().flat_map(|item| self.entries_of(item)) {
            let (count, mean, variance) = totals[entry.constraint];
            totals[entry.constraint] = (
                count + 1,
                if entry.mean < 0.0 { f64::NAN } else { mean + entry.mean },
                variance + entry.variance,
            );
        }
        let is_packing = |&at: &usize| 2 * totals[at].0 >= self.items.len() && totals[at].1 >= 0.0;
        let share = |&at: &usize| self.constraints[at].room / (totals[at].1 + f64::sqrt(totals[at].2));
        let constraint = (0..totals.len()).filter(is_packing).min_by(|a, b| share(a).total_cmp(&share(b)))?;
        for item in &mut self.items {
            let own = self.entries[item.entries.clone()].iter().find(|entry| entry.constraint == constraint);
            (item.mean, item.variance) = own.map_or((0.0, 0.0), |entry| (entry.mean, entry.variance));
        }
        let Constraint { room, variance, tolerances } = self.constraints[constraint];
        let largest_root = largest_root(&self.items, variance, room + tolerances[1]) * (1.0 + DERIVED_BOUND);
        self.tightest = Tightest { constraint, largest_root };
        Some(())
    }

    /// The model's point for these items.
    pub fn solution(&self, model: &Model, taken: &[usize]) -> Vec<f64> {
        let mut point: Vec<f64> = model.columns.iter().map(|column| column.lower).collect();
        taken.iter().for_each(|&item| point[self.items[item].column] = 1.0);
        (0..point.len()).for_each(|column| point[column] = point[self.firsts[column]]);
        for &(column, cone) in &self.heads {
            let cone = &model.cones[cone];
            point[column] = cone.norm(&point) / cone.head.factors().1.terms[0].1;
        }
        point
    }
}

/// The largest root of the variance of fractional items that fit the room.
fn largest_root(items: &[Item], mut variance: f64, mut room: f64) -> f64 {
    let mut rates: Vec<_> = items
        .iter()
        .filter(|it| it.variance > 0.0)
        .map(|it| (it.mean / it.variance, it.mean, it.variance))
        .collect();
    rates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    for (rate, mean, own) in rates {
        if mean + (variance + own).sqrt() > room {
            // `r + rate · (r² − variance) = room`.
            let reach = (room + rate * variance).max(0.0);
            return 2.0 * reach / (1.0 + (1.0 + 4.0 * rate * reach).sqrt());
        }
        (variance, room) = (variance + own, room - mean);
    }
    variance.sqrt()
}
