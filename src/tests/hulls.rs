//! Checks the cuts for bounded continuous terms and for correlated risks against values worked by hand.

use rand::Rng;

use super::{binary_points, dot, options, seeds};
use crate::detect::{Amounts, structure_of, with_diagonal};
use crate::{Affine, Capabilities, Column, Cone, Handler, Model, Node, Rows};

/// `√(σ + c x + d y²) ≤ z` with `y` in `[0, 1]`.
fn pair(sigma: f64, c: f64, d: f64) -> Handler {
    let mut model = Model::default();
    for column in
        [Column::binary(0.0), Column::continuous(0.0, 0.0, 1.0), Column::continuous(1.0, 0.0, f64::INFINITY)]
    {
        model.add_column(column).unwrap();
    }
    let mut cone = Cone::ordinary(Affine::column(2));
    cone.add_linear(&Affine::new([(0, c)], sigma)).add_square(d, &Affine::column(1)).unwrap();
    model.add_cone(cone).unwrap();
    Handler::new(&model, &options(&[]), Capabilities::NONE).unwrap()
}

/// Separates at `(x, y)`, and returns the lower bound on `z` that those cuts give at the point `at`.
fn least_head(handler: &mut Handler, (x, y): (f64, f64), at: (f64, f64)) -> f64 {
    let mut cuts = Rows::default();
    handler.separate(Node::at(&[x, y, 0.0]).depth(1), &mut cuts).unwrap();
    let head = |cut: crate::RowView| {
        cut.violation(&[at.0, at.1, 0.0]) / -cut.terms().find(|term| term.0 == 2).unwrap().1
    };
    cuts.iter().map(head).fold(0.0, f64::max)
}

#[test]
fn the_papers_example_has_both_pieces() {
    // σ = d = 1, c = 2, x = 0.5: the pieces meet at y = 0.5 + 0.5 / √3, about 0.79.
    let mut handler = pair(1.0, 2.0, 1.0);
    let first = ((0.5 + 0.5 * 3.0_f64.sqrt()).powi(2) + 0.25).sqrt();
    assert!((least_head(&mut handler, (0.5, 0.5), (0.5, 0.5)) - first).abs() < 1e-12);
    assert!((least_head(&mut handler, (0.5, 1.0), (0.5, 1.0)) - (0.5_f64.sqrt() + 1.0)).abs() < 1e-12);
    // The conic cut for T = {y} has the left side √(1 + y²) + (2 − √2) x.
    let cut = handler.conic_cut(0, Node::at(&[0.5, 1.0, 0.0])).unwrap().unwrap();
    assert_eq!((cut.inner, cut.outer), (vec![Affine::column(1), Affine::constant(1.0)], vec![]));
    assert!((cut.linear.terms()[0].1 - (2.0 - 2.0_f64.sqrt())).abs() < 1e-12);
}

#[test]
fn the_second_piece_does_not_cut_off_the_point_that_it_would() {
    // The hull's second piece is not valid everywhere: at (1, 0) it gives 1 + 2, but the cone holds with z = √3.
    let mut handler = pair(1.0, 2.0, 1.0);
    for point in (0..=400).map(|step| (f64::from(step / 20) / 20.0, f64::from(step % 20) / 19.0)) {
        assert!(least_head(&mut handler, point, (1.0, 0.0)) <= 3.0_f64.sqrt() + 1e-12, "{point:?}");
    }
}

#[test]
fn the_cuts_of_a_pair_are_its_hull() {
    for (seed, mut random) in seeds(200) {
        let [sigma, c, d] = [0.0, 0.1, 0.1].map(|least| random.random_range(-1.0..4.0_f64).max(least));
        let (x, y) = (random.random_range(0.05..0.95), random.random_range(0.05..1.0));
        // A point of the hull is a convex combination of a point with x = 0 and one with x = 1.
        let (low, high) = (f64::max(0.0, (y - (1.0 - x)) / x), f64::min(1.0, y / x));
        let mix = |on: f64| {
            (1.0 - x) * (sigma + d * ((y - x * on) / (1.0 - x)).powi(2)).sqrt()
                + x * (sigma + c + d * on * on).sqrt()
        };
        let hull = (0..=20_000)
            .map(|step| mix(low + (high - low) * f64::from(step) / 20_000.0))
            .fold(f64::INFINITY, f64::min);
        assert!((least_head(&mut pair(sigma, c, d), (x, y), (x, y)) - hull).abs() < 1e-6, "seed {seed}");
    }
}

/// Returns a random covariance `Q = F F' + diag(own)` in row-major order, and its diagonal part `own`.
fn factor_model(size: usize, rank: usize, random: &mut super::Random) -> (Vec<f64>, Vec<f64>) {
    let factors: Vec<Vec<f64>> =
        (0..size).map(|_| (0..rank).map(|_| random.random_range(-1.0..1.0)).collect()).collect();
    let own: Vec<f64> = (0..size).map(|_| random.random_range(0.2..2.0)).collect();
    let entry = |at: usize| {
        dot(&factors[at / size], &factors[at % size])
            + if at / size == at % size { own[at / size] } else { 0.0 }
    };
    ((0..size * size).map(entry).collect(), own)
}

fn dense_cone(matrix: &[f64]) -> Cone {
    let mut cone = Cone::ordinary(Affine::constant(1e3));
    cone.add_quadratic(&(0..matrix.len().isqrt()).collect::<Vec<_>>(), matrix).unwrap();
    cone
}

/// The cone of a Cholesky factor, which hides any factors that the matrix has.
fn triangular_cone(matrix: &[f64]) -> Cone {
    let (mut cone, size) = (Cone::ordinary(Affine::constant(1e3)), matrix.len().isqrt());
    for column in
        faer::MatRef::from_row_major_slice(matrix, size, size).llt(faer::Side::Lower).unwrap().L().col_iter()
    {
        cone.add_square(1.0, &Affine::new(column.iter().copied().enumerate(), 0.0)).unwrap();
    }
    cone
}

#[test]
fn a_dense_factor_model_gives_up_its_diagonal_and_its_rank() {
    for (seed, mut random) in seeds(5) {
        let ((matrix, own), columns) = (factor_model(60, 4, &mut random), [Column::binary(0.0); 60]);
        let found = structure_of(
            &with_diagonal(
                &triangular_cone(&matrix),
                &columns,
                &Amounts::new(&Default::default(), false),
                &Default::default(),
            )
            .unwrap(),
            &columns,
        );
        assert!(found.weights.iter().zip(&own).all(|(found, own)| (found - own).abs() < 1e-5), "seed {seed}");
        assert_eq!((found.weights.len(), found.squares.len()), (60, 4), "seed {seed}");
    }
}

#[test]
fn a_split_quadratic_is_never_above_the_written_one_and_barely_below() {
    for (seed, mut random) in seeds(100) {
        let (matrix, _) = factor_model(7, 1 + seed as usize % 7, &mut random);
        let mut columns = [Column::binary(0.0); 7];
        columns[0].integer = seed % 2 == 0;
        let (mut cone, shift) = (triangular_cone(&matrix), if seed % 3 == 0 { 0.3 } else { 0.0 });
        cone.forms_mut().for_each(|form| form.constant -= shift * form.value(&[1.0; 7]));
        let split =
            with_diagonal(&cone, &columns, &Amounts::new(&Default::default(), false), &Default::default())
                .unwrap();
        assert_eq!(structure_of(&split, &columns).literals[0].column, usize::from(seed % 2 == 1));
        for x in binary_points(7) {
            let centred: Vec<f64> = x.iter().map(|value| value - shift).collect();
            let written = matrix
                .chunks(7)
                .zip(&centred)
                .map(|(row, value)| value * dot(row, &centred))
                .sum::<f64>()
                .sqrt();
            assert!(
                split.norm(&x) <= written * (1.0 + 1e-13) && split.norm(&x) >= written * (1.0 - 1e-6),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_singular_matrix_keeps_its_rank_and_an_indefinite_one_is_refused() {
    assert_eq!(dense_cone(&[1.0, 2.0, 0.0, 2.0, 4.0, 0.0, 0.0, 0.0, 0.0]).squares.len(), 1);
    let error = Cone::ordinary(Affine::column(2)).add_quadratic(&[0, 1], &[2.0, 5.0, 5.0, 2.0]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "the matrix is not positive semidefinite: its least eigenvalue is -3.000000e0; \
        if it is a covariance, set its negative eigenvalues to zero or shrink it"
    );
    assert!(Cone::ordinary(Affine::column(2)).add_quadratic(&[0, 1], &[0.0, 1e-6, 1e-6, 1.0]).is_err());
}
