//! Recovers the factors of a matrix that is a positive diagonal plus a low rank, as a risk model's covariance is.
//!
//! The entries off the diagonal are those of the low rank alone. Gaussian elimination on such pivots ends after as many steps as
//! there are factors, and what it leaves on the diagonal is each column's own variance.

use faer::{Mat, MatRef};

/// With fewer columns than this for each factor, or with more factors than this, the dense matrix is as cheap to work with.
const COLUMNS_PER_FACTOR: usize = 4;
const MAX_FACTORS: usize = 300;
/// What elimination leaves of a correlation below this is rounding.
const LEAST_PIVOT: f64 = 1e-11;
/// The factors are taken if they change no value of the quadratic form by more than this share.
pub(crate) const FACTOR_ERROR: f64 = 1e-9;
/// The error is summed over this many columns at a time, which spares a second matrix.
const BLOCK: usize = 128;

/// `diag(own) + loadings · loadings'`.
pub(crate) struct Factors {
    pub own: Vec<f64>,
    pub loadings: Mat<f64>,
}

impl Factors {
    /// Those of a symmetric matrix with ones on its diagonal, if it has few.
    pub fn of(correlation: MatRef<f64>) -> Option<Self> {
        let size = correlation.nrows();
        let (rank, mut own) = own_variances(correlation, &[])?;
        // A pivot's row and column hold an unknown entry, so their own variances come from runs with other pivots. A run that
        // spares too many members of a small sector misses its factor, and then two runs spare half of them each.
        let mut open = vec![Vec::from_iter((0..size).filter(|&index| own[index].is_none()))];
        while let Some(spared) = open.pop() {
            let (found, more) = own_variances(correlation, &spared)?;
            if found == rank {
                spared.iter().for_each(|&index| own[index] = more[index]);
            } else {
                let (first, second) = spared.split_at(spared.len() / 2);
                (!first.is_empty()).then_some(())?;
                open.extend([first.to_vec(), second.to_vec()]);
            }
        }
        let own = own.into_iter().map(|own| own.filter(|&own| own > LEAST_PIVOT));
        let own: Vec<f64> = own.collect::<Option<_>>()?;
        let loadings = low_rank(correlation, &own)?;
        let mut error = 0.0;
        for start in (0..size).step_by(BLOCK) {
            let width = BLOCK.min(size - start);
            let rest =
                correlation.subcols(start, width) - &loadings * loadings.subrows(start, width).transpose();
            for (at, column) in (start..start + width).enumerate() {
                let entry = |row: usize| rest[(row, at)] - if row == column { own[row] } else { 0.0 };
                error += (0..size).map(|row| entry(row).powi(2) / own[row]).sum::<f64>() / own[column];
            }
        }
        (error.sqrt() <= FACTOR_ERROR).then_some(Self { own, loadings })
    }
}

fn most_factors(size: usize) -> usize {
    (size / COLUMNS_PER_FACTOR).min(MAX_FACTORS)
}

/// A column of the matrix, less each `second[index] · first` of the steps.
fn rest_of<'a>(
    matrix: MatRef<f64>,
    index: usize,
    steps: impl Iterator<Item = (&'a Vec<f64>, &'a Vec<f64>)>,
) -> Vec<f64> {
    let mut rest: Vec<f64> = matrix.col(index).iter().copied().collect();
    for (first, second) in steps {
        let factor = second[index];
        rest.iter_mut().zip(first).for_each(|(entry, value)| *entry -= factor * value);
    }
    rest
}

/// The rank, and the own variance of each column that was no pivot. None if the rank is too high.
fn own_variances(matrix: MatRef<f64>, spared: &[usize]) -> Option<(usize, Vec<Option<f64>>)> {
    let size = matrix.nrows();
    let mut is_free = vec![true; size];
    spared.iter().for_each(|&index| is_free[index] = false);
    let (mut columns, mut rows) = (Vec::new(), Vec::new());
    let mut next = 0;
    while next < size {
        let largest = |rest: &[f64], own: usize| {
            let others =
                (0..size).filter(|&index| is_free[index] && index != own && rest[index].abs() > LEAST_PIVOT);
            others.max_by(|&a, &b| rest[a].abs().total_cmp(&rest[b].abs()))
        };
        let found = is_free[next].then(|| largest(&rest_of(matrix, next, columns.iter().zip(&rows)), next));
        let Some(row) = found.flatten() else {
            next += 1;
            continue;
        };
        (rows.len() < most_factors(size)).then_some(())?;
        // The largest entry of that row is a safer pivot.
        let across = rest_of(matrix, row, rows.iter().zip(&columns));
        let column = largest(&across, row).unwrap_or(next);
        columns.push(rest_of(matrix, column, columns.iter().zip(&rows)));
        rows.push(across.iter().map(|entry| entry / across[column]).collect());
        (is_free[row], is_free[column]) = (false, false);
    }
    let own =
        |at: usize| matrix[(at, at)] - columns.iter().zip(&rows).map(|it| it.0[at] * it.1[at]).sum::<f64>();
    spared.iter().for_each(|&index| is_free[index] = true);
    Some((rows.len(), (0..size).map(|index| is_free[index].then(|| own(index))).collect()))
}

/// The Cholesky factor of the matrix without this diagonal, on the largest pivots.
fn low_rank(matrix: MatRef<f64>, own: &[f64]) -> Option<Mat<f64>> {
    let mut left: Vec<f64> =
        own.iter().enumerate().map(|(index, own)| matrix[(index, index)] - own).collect();
    let mut columns: Vec<Vec<f64>> = Vec::new();
    while let Some(pivot) =
        (0..own.len()).filter(|&it| left[it] > LEAST_PIVOT).max_by(|&a, &b| left[a].total_cmp(&left[b]))
    {
        (columns.len() < most_factors(own.len())).then_some(())?;
        let (mut column, root) = (rest_of(matrix, pivot, columns.iter().zip(&columns)), left[pivot].sqrt());
        column[pivot] = left[pivot];
        for (entry, left) in column.iter_mut().zip(&mut left) {
            // Rounding in the place of a zero would ruin the scaling of a host's LP.
            *entry = if entry.abs() > LEAST_PIVOT { *entry / root } else { 0.0 };
            *left -= *entry * *entry;
        }
        columns.push(column);
    }
    Some(Mat::from_fn(own.len(), columns.len(), |row, factor| columns[factor][row]))
}
