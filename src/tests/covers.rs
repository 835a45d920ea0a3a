//! Checks lifted cover cuts against all feasible points of a knapsack.

use rand::Rng;

use super::{binary_points, dot, seeds};
use crate::cone::Bounds;
use crate::cuts::{Cover, CutBuffer, CutBuilder};
use crate::formulation::ColumnDomains;
use crate::{Affine, Column, Rows};

fn covers(sizes: &[f64], capacity: f64, point: &[f64], bounds: Option<Bounds>) -> Rows {
    let count = sizes.len();
    let domain = ColumnDomains { lower: vec![0.0; count], upper: vec![1.0; count], units: vec![1.0; count] };
    let (mut buffer, mut rows) = (CutBuffer::default(), Rows::default());
    let row = Affine::new(sizes.iter().copied().enumerate(), -capacity);
    let builder = &mut CutBuilder::new(&mut buffer, &domain, point, &mut rows);
    Cover::default().separate_knapsack(&row, &vec![Column::binary(0.0); count], bounds, false, builder);
    rows
}

#[test]
fn a_large_item_is_lifted_to_two() {
    // The three items of size 5 exceed the capacity 12, and the item of size 11 fits with none of them.
    let rows = covers(&[5.0, 5.0, 5.0, 11.0], 12.0, &[0.8, 0.8, 0.8, 0.0], None);
    let row = rows.row(0);
    let scaled: Vec<f64> = row
        .values
        .iter()
        .chain([&row.upper])
        .map(|value| (1e9 * value / row.values[0]).round() / 1e9)
        .collect();
    assert_eq!(scaled, [1.0, 1.0, 1.0, 2.0, 2.0]);
}

#[test]
fn no_cover_removes_a_point_of_its_knapsack() {
    let mut found = 0;
    for (seed, mut random) in seeds(4000) {
        let size = |value: f64| if seed % 2 == 0 { value.round() } else { value };
        let sizes: Vec<f64> = (0..9).map(|_| size(random.random_range(-2.0..9.0))).collect();
        let point: Vec<f64> =
            sizes.iter().map(|_| random.random_range(-0.5..1.8_f64).clamp(0.0, 1.0)).collect();
        let capacity = size(dot(&sizes, &point));
        let range = |&value: &f64| {
            if value.fract() == 0.0 && random.random_bool(0.3) { (value, value) } else { (0.0, 1.0) }
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = point.iter().map(range).unzip();
        for cut in covers(&sizes, capacity, &point, Some(Bounds { lower: &lower, upper: &upper })).iter() {
            let is_concerned = |x: &Vec<f64>| {
                !cut.local || (0..9).all(|item| (lower[item]..=upper[item]).contains(&x[item]))
            };
            let mut feasible = binary_points(9).filter(|x| dot(&sizes, x) <= capacity).filter(is_concerned);
            assert!(feasible.all(|x| cut.violation(&x) <= 0.0), "seed {seed}: {cut:?}");
            found += 1;
        }
    }
    assert!(found > 500);
}
