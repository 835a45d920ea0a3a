//! A quadratic as the left side of a cone.

use faer::{Mat, Side};

use super::reasons::{NESTED, NOT_CONVEX, Place, Reason, not_convex};
use super::terms::{MAX_DENSE, RESIDUE, Terms, is_dense, is_narrow};
use crate::cone::{Affine, Column, Cone, MAX_QUADRATIC, add_cancelling, sorted_set};
use crate::detect::binaries::written_terms;

/// `has_negative_minor` rejects only if `Qᵢⱼ² > Qᵢᵢ Qⱼⱼ` by this factor, and leaves close cases to the factorisation.
const MINOR_SLACK: f64 = 1.001;

impl Terms {
    /// The terms with only products of two columns. None if there would be too many.
    fn multiplied_out(&self) -> Option<Self> {
        let count: usize = self.products.iter().map(|it| it.1.terms.len() * it.2.terms.len()).sum();
        let mut sum =
            (count <= MAX_DENSE * MAX_DENSE).then(|| Self { products: Vec::new(), ..self.clone() })?;
        for (value, first, second) in &self.products {
            for (&(one, a), &(other, b)) in
                first.terms.iter().flat_map(|a| second.terms.iter().map(move |b| (a, b)))
            {
                let pair = sum.pairs.entry((one.min(other), one.max(other))).or_default();
                *pair = add_cancelling(*pair, value * a * b);
            }
            sum.add_affine(first, value * second.constant);
            sum.add_affine(&Affine { constant: 0.0, ..second.clone() }, value * first.constant);
        }
        sum.pairs.retain(|_, value| *value != 0.0);
        Some(sum)
    }

    /// The matrix of the pairs within these columns, which are sorted, row by row.
    fn matrix(&self, columns: &[usize]) -> Vec<f64> {
        let (size, mut matrix) = (columns.len(), vec![0.0; columns.len().pow(2)]);
        for (&(first, second), &value) in &self.pairs {
            if let (Ok(row), Ok(column)) = (columns.binary_search(&first), columns.binary_search(&second)) {
                matrix[row * size + column] += 0.5 * value;
                matrix[column * size + row] += 0.5 * value;
            }
        }
        matrix
    }

    /// The columns that are multiplied with another, in order.
    fn linked_columns(&self) -> Result<Vec<usize>, Reason> {
        let linked =
            sorted_set(self.pairs.keys().filter(|pair| pair.0 != pair.1).flat_map(|pair| [pair.0, pair.1]));
        match linked.len() {
            size if size > MAX_QUADRATIC => Err("its quadratic part links more than 20,000 variables"),
            size if size > MAX_DENSE && !is_dense(self.pairs.len(), size) => {
                Err("its quadratic part is sparse and links more than 2,500 variables")
            }
            _ => Ok(linked),
        }
    }

    /// The least and the largest eigenvalue of the pairs' matrix.
    fn eigenvalue_range(&self) -> Option<(f64, f64)> {
        let linked = self.linked_columns().ok()?;
        let (size, entries) = (linked.len(), self.matrix(&linked));
        let matrix = Mat::from_fn(size, size, |row, column| entries[row * size + column]);
        let mut all = matrix.is_all_finite().then(|| matrix.self_adjoint_eigenvalues(Side::Lower).ok())??;
        all.extend(
            self.pairs.iter().filter(|entry| linked.binary_search(&entry.0.0).is_err()).map(|entry| entry.1),
        );
        all.iter().copied().reduce(f64::min).zip(all.iter().copied().reduce(f64::max))
    }

    /// The terms as the left-hand side of a cone with a zero head. The square of a binary that is in no product goes
    /// into the linear part. The last resort also multiplies products out, and takes a matrix that rounding left
    /// indefinite.
    pub fn body(&self, columns: &[Column], is_last_resort: bool) -> Result<Cone, Reason> {
        if !self.is_quadratic() {
            return Err(NESTED);
        }
        if !is_last_resort {
            return self.factorised(columns, false);
        }
        let has_only_squares =
            self.products.iter().all(|(value, first, second)| *value > 0.0 && first == second);
        match if has_only_squares { self.factorised(columns, true) } else { Err(NOT_CONVEX) } {
            Err(NOT_CONVEX) => {}
            decided => return decided,
        }
        let whole = self.multiplied_out().ok_or(NOT_CONVEX)?;
        match if self.products.is_empty() { Err(NOT_CONVEX) } else { whole.factorised(columns, true) } {
            Err(NOT_CONVEX) => Err(whole.eigenvalue_range().map_or(NOT_CONVEX, not_convex)),
            decided => decided,
        }
    }

    fn factorised(&self, columns: &[Column], may_be_rounded: bool) -> Result<Cone, Reason> {
        let (mut cone, mut linear) = (Cone::ordinary(Affine::default()), self.affine());
        for (value, first, second) in &self.products {
            cone.add_square(*value, Some(first).filter(|first| *first == second).ok_or(NOT_CONVEX)?)
                .map_err(|_| NOT_CONVEX)?;
        }
        let dense = self.linked_columns()?;
        let (size, mut matrix, mut moved) = (dense.len(), self.matrix(&dense), Vec::new());
        for (&(first, _), &value) in
            self.pairs.iter().filter(|entry| dense.binary_search(&entry.0.0).is_err())
        {
            if let Some((slope, constant)) = square_as_line(columns[first]) {
                moved.push((first, value * slope));
                linear.constant = add_cancelling(linear.constant, value * constant);
            } else {
                let own = linear.coefficient(first);
                cone.add_square(value, &Affine::new([(first, 1.0)], 0.5 * own / value))
                    .map_err(|_| NOT_CONVEX)?;
                linear.constant = add_cancelling(linear.constant, -0.25 * own * own / value);
                moved.push((first, -own));
            }
        }
        for (index, &column) in dense.iter().enumerate().filter(|entry| columns[*entry.1].is_binary()) {
            matrix[index * size + index] += linear.coefficient(column);
            moved.push((column, -linear.coefficient(column)));
        }
        if !may_be_rounded && has_negative_minor(&matrix, size) {
            return Err(NOT_CONVEX);
        }
        cone.add_quadratic(&dense, &matrix).map_err(|_| NOT_CONVEX)?;
        if !may_be_rounded && cone.raised_eigenvalue.is_some() {
            return Err(NOT_CONVEX);
        }
        cone.linear = linear.plus(1.0, &Affine::new(moved, 0.0));
        Ok(cone)
    }
}

/// For a narrow column, the slope and constant of the secant `x² = (l + u) x − l u`, which is exact at both bounds.
fn square_as_line(column: Column) -> Option<(f64, f64)> {
    is_narrow(column).then_some((column.lower + column.upper, -column.lower * column.upper))
}

/// Whether a diagonal entry is not positive or a 2 × 2 principal minor is negative. This rejects most matrices that are
/// not positive semidefinite much faster than a factorisation.
fn has_negative_minor(matrix: &[f64], size: usize) -> bool {
    let diagonal = |index: usize| matrix[index * size + index];
    (0..size).any(|row| {
        diagonal(row) <= 0.0
            || (0..row).any(|column| {
                matrix[row * size + column].powi(2) > MINOR_SLACK * diagonal(row) * diagonal(column)
            })
    })
}

/// Checks that the linear part of a cone's left-hand side has only fixed or two-valued columns and is never negative.
pub(super) fn check_linear(body: &Cone, columns: &[Column], place: Place) -> Result<(), Reason> {
    body.forms()
        .try_for_each(|form| form.validate(columns.len()))
        .map_err(|_| "it has a number above 1e20")?;
    if !body.linear.columns().all(|column| is_narrow(columns[column])) {
        return Err(place.has_wide_column);
    }
    let (least, _) = body.linear.range_in(columns);
    (least >= -RESIDUE * body.linear.constant.abs()).then_some(()).ok_or(place.can_be_negative)
}

/// The body with the linear part rewritten as squares, `c x = (√c x)²` for a binary `x`. In this form it
/// is convex whatever the bounds and integrality.
pub(super) fn as_squares(body: Cone, columns: &[Column], place: Place) -> Result<Cone, Reason> {
    check_linear(&body, columns, place)?;
    Ok(Cone { squares: written_terms(&body, columns), linear: Affine::default(), ..body })
}
