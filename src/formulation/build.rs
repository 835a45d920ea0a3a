//! Decides which extra columns each cone gets, from its analysis and from what the host supports.

use rustc_hash::FxHashMap;

use super::columns::{ColumnDomains, ExtraColumn, Formulation, LEAST_TERMS_TO_SPLIT};
use super::cone::{BoundedTerm, ConeRelaxation, SumColumn, SwitchedSquare, Tie};
use super::host::Capabilities;
use super::strengthening::Strengthening;
use crate::cone::{Affine, ConeStructure, Family, add_cancelling, sorted_set};
use crate::detect::{Analysis, ConeAnalysis};
use crate::model::Model;
use crate::options::Settings;
use crate::tolerance::DERIVED_BOUND;

/// An expression in a cone with more terms than this gets a column, so that its tangents stay sparse.
const MAX_INLINE_TERMS: usize = 3;
/// A continuous column is worth branching on if it occurs on the right side of at least this many switches, which are
/// cones of one binary (see `Switch`).
const LEAST_SHARING_SWITCHES: usize = 2;
/// The scale of the column for `σ + Σ cᵢ xᵢ` is at least this fraction of the largest weight, so that no coefficient in
/// the column's defining row is huge.
const LEAST_SUM_UNIT: f64 = 1e-6;

/// The long expressions that already have a column, as pairs `(expression, its column as an expression)`. The key is
/// the list of columns in the expression.
type ColumnsOfForms = FxHashMap<Vec<usize>, Vec<(Affine, Affine)>>;

impl Formulation {
    pub fn new(analysis: Analysis, settings: &Settings, host: Capabilities) -> Self {
        let Analysis { problem, mut cones } = analysis;
        let (columns, units) = (&problem.copies.columns, &problem.checker.units);
        let (lower, upper) = columns.iter().map(|column| (column.lower, column.upper)).unzip();
        let mut this =
            Self { domain: ColumnDomains { lower, upper, units: units.clone() }, ..Self::default() };
        let mut known_forms = ColumnsOfForms::default();
        for (column, form) in problem.definitions().filter(|(_, form)| form.terms.len() > MAX_INLINE_TERMS) {
            known_forms
                .entry(form.columns().collect())
                .or_default()
                .push((form.clone(), Affine::column(column)));
        }
        let has_ranges = host.has(Capabilities::LOCAL_ROWS | Capabilities::CONTINUOUS_BRANCHING);
        this.shared_heads =
            keep_shared_switches(&mut cones, columns.len(), has_ranges && settings.is_on(Family::Switch));
        let (mut amounts_cones, mut roots) = (Vec::new(), Vec::new());
        for ConeAnalysis {
            structure,
            prefix_bounds,
            lp_bound,
            capacity,
            switch,
            is_shifted,
            amounts,
            hulls,
            ..
        } in cones
        {
            let tie_order = (0..structure.literals.len() as u32).collect();
            let mut strengthening = Strengthening { tie_order, prefix_bounds, lp_bound };
            let square = |(index, tie)| SwitchedSquare {
                index,
                form: Affine::clone(&structure.squares[index]),
                tie,
                size: structure.squares[index].size(units),
                bound: None,
            };
            let hulls = hulls.into_iter().map(|it| (it.0, Tie::Hull(it.1)));
            let ties = amounts.into_iter().map(|it| (it.0, Tie::Amount(it.1))).chain(hulls);
            let mut switched: Vec<_> = ties.map(square).collect();
            switched.sort_by_key(|square| square.index);
            let mut cone = ConeRelaxation {
                capacity,
                switch,
                is_shifted,
                switched,
                ..ConeRelaxation::new(structure, columns, units)
            };
            if settings.is_on(Family::Bounded) {
                cone.bounded_terms = BoundedTerm::all_of(&cone.structure, this.domain.bounds());
            }
            if host.has(Capabilities::EXTRA_COLUMNS) {
                let most = strengthening.largest_sum(&cone.structure);
                amounts_cones.extend(
                    this.add_perspective_columns(&mut cone, has_ranges && settings.is_on(Family::Range)),
                );
                this.replace_long_forms(&mut cone, &mut known_forms);
                this.add_sqrt_column(&mut cone, most);
                let is_function_of_sum = cone.has_sum() && cone.structure.shape.set_function().is_none();
                if is_function_of_sum && settings.is_on(Family::Range) {
                    if has_ranges {
                        this.add_sum_column(&mut cone, most);
                    } else if host.has(Capabilities::SELECTORS) {
                        roots.push((this.cones.len(), most));
                    }
                }
                if settings.split && cone.continuous.terms.len() >= LEAST_TERMS_TO_SPLIT {
                    this.add_square_columns(&mut cone);
                }
                this.add_head_signs(&cone, &problem.model);
            }
            this.add_cone(cone, strengthening);
        }
        amounts_cones.into_iter().for_each(|cone| this.add_norm_cone(cone, settings.split));
        this.add_selectors(&roots);
        this
    }

    /// Replaces each long expression of a cone by a column. Expressions that are multiples of each other share one.
    fn replace_long_forms(&mut self, cone: &mut ConeRelaxation, known_forms: &mut ColumnsOfForms) {
        let mut replace = |form: &Affine| {
            if form.terms.len() <= MAX_INLINE_TERMS {
                return form.clone();
            }
            let similar = known_forms.entry(form.columns().collect()).or_default();
            for (other, replacement) in similar.iter() {
                let ratio = form.terms[0].1 / other.terms[0].1;
                let mut pairs = form.terms.iter().zip(&other.terms);
                if pairs.all(|(own, theirs)| add_cancelling(own.1, -ratio * theirs.1) == 0.0) {
                    return Affine::constant(add_cancelling(form.constant, -ratio * other.constant))
                        .plus(ratio, replacement);
                }
            }
            let (least, most) = form.range(|column| self.domain.bounds().of(column));
            let size = form.without_constant().size(&self.domain.units);
            let slack = DERIVED_BOUND * size;
            let replacement =
                self.add_form(ExtraColumn::Form(form.clone()), form, size, (least - slack, most + slack));
            similar.push((form.clone(), replacement.clone()));
            replacement
        };
        // A cone with an empty left side only says that its right side is nonnegative. That is a single row, which an
        // extra column would not shorten.
        if cone.has_sum() || !cone.continuous.terms.is_empty() {
            cone.continuous.head = cone.continuous.head.map(&mut replace);
        }
        cone.continuous.terms = cone.continuous.terms.iter().map(replace).collect();
        if let Some(sqrt) = &mut cone.sqrt_column {
            *sqrt = cone.continuous.head.factors().0.clone();
        }
    }

    /// Adds the column `s` for `√t` as a further continuous term, if the cone needs one. `most` is an upper bound on
    /// `t`.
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

    /// Adds the column for `t = σ + Σ cᵢ xᵢ`, and its defining row. `most` is an upper bound on `t`.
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

    /// Adds the rows `w ≥ 0` and `z ≥ 0` for the cone's right side, unless the host's bounds imply them. A cone of one
    /// binary and no other term is skipped, since models have thousands of those; the row comes as a cut if violated.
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

/// Clears `switch` in each cone whose `w` or `z` column occurs in no other switch, or in all cones unless `is_wanted`.
/// Returns the sorted `w` and `z` columns of the remaining switches.
fn keep_shared_switches(cones: &mut [ConeAnalysis], columns: usize, is_wanted: bool) -> Vec<usize> {
    let mut uses = vec![0; columns];
    let heads = |cones: &[ConeAnalysis]| -> Vec<usize> {
        cones.iter().flat_map(|cone| &cone.switch).flat_map(|switch| switch.columns()).collect()
    };
    heads(cones).into_iter().for_each(|column| uses[column] += 1);
    for cone in cones.iter_mut() {
        cone.switch.take_if(|switch| {
            !is_wanted || switch.columns().iter().any(|&column| uses[column] < LEAST_SHARING_SWITCHES)
        });
    }
    sorted_set(heads(cones))
}

/// The typical size of the binary sum, used to scale its column: σ plus the median weight. Too small a scale is safer
/// than too large a one, since an LP's tolerances are absolute.
fn typical_sum(structure: &ConeStructure) -> f64 {
    let mut weights = structure.weights.clone();
    let middle = weights.len() / 2;
    let largest = weights.iter().copied().fold(0.0, f64::max);
    structure.constant
        + weights.select_nth_unstable_by(middle, f64::total_cmp).1.max(LEAST_SUM_UNIT * largest)
}
