//! Decides which extra columns each cone gets, from its analysis and from what the host supports.

use rustc_hash::FxHashMap;

use super::columns::{ColumnDomains, ExtraColumn, Formulation, SPLIT_FROM};
use super::cone::{BoundedTerm, ConeRelaxation, SumColumn};
use super::host::Capabilities;
use super::strengthening::Strengthening;
use crate::cone::{Affine, ConeStructure, Family, add_cancelling};
use crate::detect::{Analysis, ConeAnalysis};
use crate::model::Model;
use crate::options::Settings;
use crate::tolerance::DERIVED_BOUND;

/// An expression in a cone with more terms than this gets a column, so that its tangents stay sparse.
const SHORT: usize = 3;
/// A column is worth branching on if at least this many switches have it in their head.
const SHARED_FROM: usize = 2;
/// The unit of a binary sum is at least this share of its largest weight, so that no coefficient in its row is huge.
const LEAST_UNIT: f64 = 1e-6;

/// The long expressions that have a column already, each with that column, found by the columns that they hold.
type Named = FxHashMap<Vec<usize>, Vec<(Affine, Affine)>>;

impl Formulation {
    pub fn new(analysis: Analysis, settings: &Settings, host: Capabilities) -> Self {
        let Analysis { problem, columns, definitions, mut cones } = analysis;
        let units = &problem.checker.units;
        let (lower, upper) = columns.iter().map(|column| (column.lower, column.upper)).unzip();
        let mut this =
            Self { domain: ColumnDomains { lower, upper, units: units.clone() }, ..Self::default() };
        let mut named = Named::default();
        for (column, form) in definitions.into_iter().filter(|(_, form)| form.terms.len() > SHORT) {
            named.entry(form.columns().collect()).or_default().push((form, Affine::column(column)));
        }
        let has_ranges = host.has(Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING);
        this.shared_heads =
            keep_shared_switches(&mut cones, columns.len(), has_ranges && settings.is_on(Family::Switch));
        for ConeAnalysis { structure, prefix_bounds, lp_bound, capacity, switch, .. } in cones {
            let tie_order = (0..structure.literals.len() as u32).collect();
            let mut strengthening = Strengthening { tie_order, prefix_bounds, lp_bound };
            let mut cone =
                ConeRelaxation { capacity, switch, ..ConeRelaxation::new(structure, &columns, units) };
            if settings.is_on(Family::Bounded) {
                cone.bounded_terms = BoundedTerm::all_of(&cone.structure, this.domain.bounds());
            }
            if host.has(Capabilities::EXTRA_COLUMNS) {
                let most = strengthening.largest_sum(&cone.structure);
                this.name_long_forms(&mut cone, &mut named);
                this.add_sqrt_column(&mut cone, most);
                let is_function_of_sum = cone.has_sum() && cone.structure.shape.set_function().is_none();
                if is_function_of_sum && has_ranges && settings.is_on(Family::Range) {
                    this.add_sum_column(&mut cone, most);
                }
                if settings.split && cone.continuous.terms.len() >= SPLIT_FROM {
                    this.add_square_columns(&mut cone);
                }
                this.add_head_signs(&cone, &problem.model);
            }
            this.add_cone(cone, strengthening);
        }
        this
    }

    /// Replaces each long expression of a cone by a column. Expressions that are multiples of each other share one.
    fn name_long_forms(&mut self, cone: &mut ConeRelaxation, named: &mut Named) {
        let mut name = |form: &Affine| {
            if form.terms.len() <= SHORT {
                return form.clone();
            }
            let similar = named.entry(form.columns().collect()).or_default();
            for (other, name) in similar.iter() {
                let ratio = form.terms[0].1 / other.terms[0].1;
                let mut pairs = form.terms.iter().zip(&other.terms);
                if pairs.all(|(own, theirs)| add_cancelling(own.1, -ratio * theirs.1) == 0.0) {
                    return Affine::constant(add_cancelling(form.constant, -ratio * other.constant))
                        .plus(ratio, name);
                }
            }
            let (least, most) = form.range(|column| self.domain.bounds().of(column));
            let size = Affine { constant: 0.0, ..form.clone() }.size(&self.domain.units);
            let slack = DERIVED_BOUND * size;
            let name =
                self.add_form(ExtraColumn::Form(form.clone()), form, size, (least - slack, most + slack));
            similar.push((form.clone(), name.clone()));
            name
        };
        // A cone with nothing on its left side only says that its head is not negative, which takes one row anyway.
        if cone.has_sum() || !cone.continuous.terms.is_empty() {
            cone.continuous.head = cone.continuous.head.map(&mut name);
        }
        cone.continuous.terms = cone.continuous.terms.iter().map(name).collect();
        if let Some(sqrt) = &mut cone.sqrt_column {
            *sqrt = cone.continuous.head.factors().0.clone();
        }
    }

    /// `most` is an upper bound on the binary sum, here and below.
    fn add_sqrt_column(&mut self, cone: &mut ConeRelaxation, most: f64) {
        if cone.has_sum() && cone.sqrt_column.is_none() {
            let shape = &cone.structure.shape;
            let upper = if shape.set_function().is_some() { f64::INFINITY } else { shape.of(most) };
            let sqrt = self.add_column(
                ExtraColumn::Sqrt { cone: self.cones.len() },
                shape.size(typical_sum(&cone.structure)),
                (shape.of(cone.structure.constant), upper),
            );
            cone.continuous.terms.push(sqrt.clone());
            cone.sqrt_column = Some(sqrt);
        }
    }

    fn add_sum_column(&mut self, cone: &mut ConeRelaxation, most: f64) {
        let structure = &cone.structure;
        let (form, weighted) = (structure.sum_form(), structure.literals.iter().zip(&structure.weights));
        let shifts =
            weighted.map(|(literal, weight)| (weight * literal.zero).abs()).filter(|&shift| shift > 0.0);
        let (count, shift) =
            shifts.fold((0.0, structure.constant), |(count, sum), shift| (count + 2.0, sum + shift));
        let error = f64::EPSILON * count * shift;
        let (definition, range) =
            (ExtraColumn::Sum { cone: self.cones.len() }, (structure.constant - error, most + error));
        let (column, unit) = self.add_form(definition, &form, typical_sum(structure), range).terms[0];
        cone.sum_column = Some(SumColumn { column, unit, error });
    }

    /// Adds `head ≥ 0` where the host's bounds do not imply it. A cone of one binary and no other term gets no such row,
    /// since models have thousands of those; a cut adds the sign if a point violates it.
    fn add_head_signs(&mut self, cone: &ConeRelaxation, model: &Model) {
        let is_tiny = cone.structure.literals.len() == 1 && cone.structure.squares.is_empty();
        for form in cone.continuous.head.forms() {
            let bounds_of = |column| match column < model.columns.len() {
                true => model.bounds_of(column),
                false => self.domain.bounds().of(column),
            };
            if !is_tiny && !form.is_constant() && form.range(bounds_of).0 < 0.0 {
                self.add_row(form, f64::INFINITY);
            }
        }
    }
}

/// Forgets each switch that has a head column to itself, or all unless `is_wanted`. Returns the head columns of the rest.
fn keep_shared_switches(cones: &mut [ConeAnalysis], columns: usize, is_wanted: bool) -> Vec<usize> {
    let mut uses = vec![0; columns];
    let heads = |cones: &[ConeAnalysis]| -> Vec<usize> {
        cones.iter().flat_map(|cone| &cone.switch).flat_map(|switch| switch.columns()).collect()
    };
    heads(cones).into_iter().for_each(|column| uses[column] += 1);
    for cone in cones.iter_mut() {
        cone.switch.take_if(|switch| {
            !is_wanted || switch.columns().iter().any(|&column| uses[column] < SHARED_FROM)
        });
    }
    let mut shared = heads(cones);
    shared.sort_unstable();
    shared.dedup();
    shared
}

/// σ plus the median weight. A unit should rather be too small than too large, since an LP's tolerances are absolute.
fn typical_sum(structure: &ConeStructure) -> f64 {
    let mut weights = structure.weights.clone();
    let middle = weights.len() / 2;
    let largest = weights.iter().copied().fold(0.0, f64::max);
    structure.constant + weights.select_nth_unstable_by(middle, f64::total_cmp).1.max(LEAST_UNIT * largest)
}
