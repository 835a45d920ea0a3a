//! The nearest point of each set that the semidefinite relaxation is made of.

use faer::{Mat, Side};

/// The nearest semidefinite matrix. Only the lower triangle is read. None if the eigenvalues do not converge.
pub(super) fn onto_semidefinite(matrix: &Mat<f32>) -> Option<Mat<f32>> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    let (values, size) = (eigen.S().column_vector(), matrix.nrows());
    let first = values.iter().take_while(|&&value| value <= 0.0).count();
    let root =
        Mat::from_fn(size, size - first, |row, at| values[first + at].sqrt() * eigen.U()[(row, first + at)]);
    Some(&root * root.transpose())
}

/// The same for `[a b; b c]`.
pub(super) fn onto_rotated_cone([a, b, c]: [f64; 3]) -> [f64; 3] {
    let (mean, half) = (0.5 * (a + c), 0.5 * (a - c));
    let radius = (half * half + b * b).sqrt();
    if radius <= mean.abs() {
        return if mean > 0.0 { [a, b, c] } else { [0.0; 3] };
    }
    let middle = 0.5 * (mean + radius);
    [middle + middle * half / radius, middle * b / radius, middle - middle * half / radius]
}

/// The nearest point of the triangle with the corners `(0, 0)`, `(least, on)` and `(most, on)`.
pub(super) fn onto_triangle([y, x]: [f64; 2], [least, most]: [f64; 2], on: f64) -> [f64; 2] {
    if (0.0..=on).contains(&x) && (least * x..=most * x).contains(&(y * on)) {
        return [y, x];
    }
    let towards = |end: f64| {
        let share = ((y * end + x * on) / (end * end + on * on)).clamp(0.0, 1.0);
        [share * end, share * on]
    };
    let distance = |point: [f64; 2]| (point[0] - y).powi(2) + (point[1] - x).powi(2);
    let nearer = |a: [f64; 2], b: [f64; 2]| if distance(a) <= distance(b) { a } else { b };
    nearer(nearer(towards(least), towards(most)), [y.max(least).min(most), on])
}
