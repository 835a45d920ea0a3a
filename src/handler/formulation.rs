//! The extended formulation: the columns and rows that keep cuts sparse and let them converge.
//!
//! Each extra column has a value at every solution of the model, and all rows and cuts hold at those values.

use rustc_hash::FxHashMap;

use super::Capabilities;
use super::aid::Aid;
use super::block::{Block, Load};
use super::conic::ConicCut;
use crate::cone::{Affine, Column, Head, Row, Rows, Structure, add_cancelling, power_of_two};
use crate::cuts::{BoundedTerm, Domain, Outer, shrink};
use crate::detect::{SideFinder, Simplified, linearised, structure_of, with_diagonal, written_terms};
use crate::model::Model;
use crate::options::{Options, Setting};
use crate::tolerance::{DERIVED_BOUND, INFINITE};

/// An expression with more terms gets a column, so that its tangents stay sparse.
const SHORT: usize = 3;
/// A factor of a head this small beside its size is at the apex.
const APEX: f64 = 1e-20;
/// With fewer terms, tangents of the whole cone converge fast enough.
const SPLIT_FROM: usize = 3;

/// What an extra column stands for.
#[derive(Clone)]
pub(super) enum Meaning {
    Form(Affine),
    Norm(Vec<Affine>),
    Load { block: usize },
    Root { block: usize },
    Share { block: usize, term: usize },
}

#[derive(Clone, Default)]
pub(super) struct Formulation {
    pub columns: Vec<Column>,
    pub rows: Rows,
    pub blocks: Vec<Block>,
    pub domain: Domain,
    /// With the column's unit.
    pub meanings: Vec<(Meaning, f64)>,
}

/// Long expressions that have a column, by their columns, each with what it equals.
type Known = FxHashMap<Vec<usize>, Vec<(Affine, Affine)>>;

impl Formulation {
    pub fn new(
        written: &Model,
        copies: &Simplified,
        units: &[f64],
        options: &Options,
        host: Capabilities,
    ) -> (Self, Vec<Aid>) {
        let model = &copies.model;
        let (lower, upper) = model.columns.iter().map(|column| (column.lower, column.upper)).unzip();
        let mut this = Self { domain: Domain { lower, upper, units: units.to_vec() }, ..Self::default() };
        let mut known = Known::default();
        for (column, form) in copies.definitions.iter().filter(|(_, form)| form.terms.len() > SHORT) {
            known.entry(form.columns().collect()).or_default().push((form.clone(), Affine::column(*column)));
        }
        let finder = SideFinder::new(model);
        let ranges = Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING;
        let mut aids = Vec::new();
        for cone in &model.cones {
            let structure = if options.is_on(Setting::Polymatroid) || !cone.shape.is_root() {
                let split = options
                    .is_on(Setting::Diagonal)
                    .then(|| with_diagonal(cone, &model.columns, &options.stop))
                    .flatten();
                linearised(structure_of(split.as_ref().unwrap_or(cone), &model.columns))
            } else {
                Structure::continuous(written_terms(cone, &model.columns), cone.head.clone())
            };
            let mut block = Block::new(structure, model, units);
            if options.is_on(Setting::Bounded) {
                block.bounded = BoundedTerm::all_of(&block.structure, this.domain.bounds());
            }
            let mut aid = Aid::new(&block.structure, &finder, units, options);
            if host.has(Capabilities::EXTRA_COLUMNS) {
                let most = aid.largest_load(&block.structure);
                this.name_long_forms(&mut block, &mut known);
                this.add_root(&mut block, most);
                if block.has_sum()
                    && cone.shape.set_function().is_none()
                    && options.is_on(Setting::Range)
                    && host.has(ranges)
                {
                    this.add_load(&mut block, most);
                }
                if options.is_on(Setting::Split) && block.outer.terms.len() >= SPLIT_FROM {
                    this.add_shares(&mut block);
                }
                this.add_signs(&block, written);
            }
            this.blocks.push(block);
            aids.push(aid);
        }
        (this, aids)
    }

    /// Adds a cut's two cones. Where the cone that it comes from is split, the second shares its columns.
    pub fn add_conic_cut(&mut self, origin: usize, cut: &ConicCut, is_member: &[bool]) {
        let same = self
            .meanings
            .iter()
            .position(|(meaning, _)| matches!(meaning, Meaning::Norm(terms) if *terms == cut.inner));
        let first_extra = self.domain.units.len() - self.meanings.len();
        let inner = same
            .map(|index| Affine::term(first_extra + index, self.meanings[index].1))
            .unwrap_or_else(|| {
                let size = cut.inner.iter().map(|term| term.size(&self.domain.units)).fold(0.0, f64::max);
                let norm = self.add_column(Meaning::Norm(cut.inner.clone()), size, (0.0, f64::INFINITY));
                let head = Head::Ordinary(norm.clone());
                let mut block = Block::from_outer(Outer {
                    terms: cut.inner.clone(),
                    head,
                    shares: Vec::new(),
                    balance: 1.0,
                    is_pinned: false,
                });
                if cut.inner.len() >= SPLIT_FROM {
                    self.add_shares(&mut block);
                }
                self.blocks.push(block);
                norm
            });
        let mut outer = self.blocks[origin].outer.clone();
        let mut named = |form: Affine| {
            self.add_form(
                Meaning::Form(form.clone()),
                &form,
                form.size(&self.domain.units),
                (0.0, f64::INFINITY),
            )
        };
        outer.terms = vec![named(inner.plus(1.0, &cut.linear))];
        if outer.shares.is_empty() {
            outer.terms.extend_from_slice(&cut.outer);
        } else {
            let merged = outer.shares.drain(..).zip(is_member.iter().chain([&true])).filter(|pair| *pair.1);
            let sum = named(Affine::new(merged.map(|pair| pair.0.terms[0]), 0.0));
            (outer.is_pinned, outer.head) = (true, Head::Rotated(cut.w.clone(), sum));
        }
        self.blocks.push(Block::from_outer(outer));
    }

    /// Appends the extra columns to a solution of the model.
    pub fn extend(&self, point: &mut Vec<f64>) {
        for (meaning, unit) in &self.meanings {
            let value = match *meaning {
                Meaning::Form(ref form) => form.value(point),
                Meaning::Load { block } => self.blocks[block].structure.load(point),
                Meaning::Root { block } => self.blocks[block].structure.root(point),
                Meaning::Norm(ref terms) => {
                    terms.iter().map(|term| term.value(point).powi(2)).sum::<f64>().sqrt()
                }
                Meaning::Share { block, term } => {
                    let outer = &self.blocks[block].outer;
                    let factor = outer.head.factors().0;
                    // At the apex both are rounding noise, and their quotient could be anything.
                    let (w, least) = (factor.value(point), APEX * factor.size(&self.domain.units));
                    if w > 0.0 { outer.terms[term].value(point).powi(2) / w.max(least) } else { 0.0 }
                }
            };
            point.push(value / unit);
        }
    }

    /// Adds a column, and returns the expression for what it stands for.
    fn add_column(&mut self, meaning: Meaning, size: f64, (lower, upper): (f64, f64)) -> Affine {
        let unit = power_of_two(size);
        let padded = |bound: f64, sign: f64| (bound + sign * DERIVED_BOUND * bound.abs()) / unit;
        // A bound that overflowed, or that a host would read as infinite, says nothing.
        let usable = |bound: f64, sign: f64| {
            Some(padded(bound, sign)).filter(|it| it.abs() < INFINITE).unwrap_or(sign * f64::INFINITY)
        };
        let column = Column::continuous(0.0, usable(lower, -1.0), usable(upper, 1.0));
        self.domain.lower.push(column.lower);
        self.domain.upper.push(column.upper);
        self.domain.units.push(1.0);
        self.columns.push(column);
        self.meanings.push((meaning, unit));
        Affine::term(self.domain.units.len() - 1, unit)
    }

    fn add_row(&mut self, form: &Affine, upper: f64) {
        let size = Affine { constant: 0.0, ..form.clone() }.size(&self.domain.units);
        let row = Row::new(0.0, form.scaled(1.0 / power_of_two(size)), upper);
        // Without a row that overflowed the formulation is weaker, but still valid.
        if row.lower.abs() < INFINITE && row.form.terms.iter().all(|term| term.1.is_finite()) {
            self.rows.push_row(&row);
        }
    }

    fn add_form(&mut self, meaning: Meaning, form: &Affine, size: f64, range: (f64, f64)) -> Affine {
        let column = self.add_column(meaning, size, range);
        self.add_row(&column.plus(-1.0, form), 0.0);
        column
    }

    fn name_long_forms(&mut self, block: &mut Block, known: &mut Known) {
        let mut name = |form: &Affine| {
            if form.terms.len() <= SHORT {
                return form.clone();
            }
            let similar = known.entry(form.columns().collect()).or_default();
            for (other, name) in similar.iter() {
                let ratio = form.terms[0].1 / other.terms[0].1;
                if form
                    .terms
                    .iter()
                    .zip(&other.terms)
                    .all(|(own, theirs)| add_cancelling(own.1, -ratio * theirs.1) == 0.0)
                {
                    return Affine::constant(add_cancelling(form.constant, -ratio * other.constant))
                        .plus(ratio, name);
                }
            }
            let (least, most) = form.range(|column| self.domain.bounds().of(column));
            let size = Affine { constant: 0.0, ..form.clone() }.size(&self.domain.units);
            let slack = DERIVED_BOUND * size;
            let name = self.add_form(Meaning::Form(form.clone()), form, size, (least - slack, most + slack));
            similar.push((form.clone(), name.clone()));
            name
        };
        // A head without a body is only a sign, which is one row.
        if block.has_sum() || !block.outer.terms.is_empty() {
            block.outer.head = block.outer.head.map(&mut name);
        }
        block.outer.terms = block.outer.terms.iter().map(name).collect();
        if let Some(root) = &mut block.root {
            *root = block.outer.head.factors().0.clone();
        }
    }

    fn add_root(&mut self, block: &mut Block, most: f64) {
        if block.has_sum() && block.root.is_none() {
            let shape = &block.structure.shape;
            let range = (
                shape.of(block.structure.constant),
                if shape.set_function().is_some() { f64::INFINITY } else { shape.of(most) },
            );
            let root = self.add_column(
                Meaning::Root { block: self.blocks.len() },
                shape.size(typical_load(&block.structure)),
                range,
            );
            block.outer.terms.push(root.clone());
            block.root = Some(root);
        }
    }

    fn add_load(&mut self, block: &mut Block, most: f64) {
        let structure = &block.structure;
        let (form, weighted) = (structure.load_form(), structure.literals.iter().zip(&structure.weights));
        let shifts =
            weighted.map(|(literal, weight)| (weight * literal.zero).abs()).filter(|&shift| shift > 0.0);
        let (count, shift) =
            shifts.fold((0.0, structure.constant), |(count, sum), shift| (count + 2.0, sum + shift));
        let error = f64::EPSILON * count * shift;
        let (meaning, range) =
            (Meaning::Load { block: self.blocks.len() }, (structure.constant - error, most + error));
        let (column, unit) = self.add_form(meaning, &form, typical_load(structure), range).terms[0];
        block.load = Some(Load { column, unit, error });
    }

    fn add_shares(&mut self, block: &mut Block) {
        let (z, count) = (block.outer.head.factors().1, block.outer.terms.len());
        let size = z.size(&self.domain.units) / (count as f64).sqrt();
        let position = self.blocks.len();
        let share =
            |term| self.add_column(Meaning::Share { block: position, term }, size, (0.0, f64::INFINITY));
        block.outer.shares = (0..count).map(share).collect();
        let sum = Affine::new(block.outer.shares.iter().map(|share| share.terms[0]), 0.0);
        self.add_row(&z.plus(-shrink(block.structure.squares.len()), &sum), f64::INFINITY);
    }

    /// Heads are not negative. Where a model has one small cone for each binary, cuts see to that.
    fn add_signs(&mut self, block: &Block, model: &Model) {
        let is_switch = block.structure.literals.len() == 1 && block.structure.squares.is_empty();
        for form in block.outer.head.forms() {
            let bounds_of = |column| {
                if column < model.columns.len() {
                    model.bounds_of(column)
                } else {
                    self.domain.bounds().of(column)
                }
            };
            if !is_switch && !form.is_constant() && form.range(bounds_of).0 < 0.0 {
                self.add_row(form, f64::INFINITY);
            }
        }
    }
}

/// The constant and a median weight. Units should be too small rather than too large: LP tolerances are absolute.
fn typical_load(structure: &Structure) -> f64 {
    let mut weights = structure.weights.clone();
    let middle = weights.len() / 2;
    let largest = weights.iter().copied().fold(0.0, f64::max);
    structure.constant + weights.select_nth_unstable_by(middle, f64::total_cmp).1.max(1e-6 * largest)
}
