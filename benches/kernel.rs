//! The separation kernel against a plain sort and scan, on the points of a cut loop: `cargo bench --bench kernel`.
//!
//! The loop minimises `−a'x + Ω √(c'x)` over at most 15% of the binaries, on HiGHS.

#[allow(dead_code)]
#[path = "../src/cuts/kernel.rs"]
mod kernel;

use std::hint::black_box;
use std::ptr::{null, null_mut};
use std::time::Instant;

use highs_sys::*;
use rand::{Rng, SeedableRng};

const ROUNDS: usize = 12;

/// What a first implementation does. It leaves the coefficients in the order of `pairs`.
fn sort_and_scan(point: &[f64], weights: &[f64], pairs: &mut Vec<(f64, u32)>, slopes: &mut Vec<f64>) {
    pairs.clear();
    pairs.extend(point.iter().copied().zip(0..));
    pairs.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let (mut sum, mut root) = (0.0, 0.0);
    slopes.clear();
    slopes.extend(pairs.iter().map(|&(_, item)| {
        sum += weights[item as usize];
        let next = f64::sqrt(sum);
        weights[item as usize] / (std::mem::replace(&mut root, next) + next)
    }));
}

fn lp_points(means: &[f64], weights: &[f64]) -> Vec<Vec<f64>> {
    let (count, limit) = (means.len(), 0.15 * means.len() as f64);
    let (mut pairs, mut slopes, mut points) = (Vec::new(), Vec::new(), Vec::new());
    // SAFETY: every array has the length that is passed with it, and the instance lives to the last line.
    unsafe {
        let highs = Highs_create();
        Highs_setBoolOptionValue(highs, c"output_flag".as_ptr(), 0);
        Highs_setStringOptionValue(highs, c"presolve".as_ptr(), c"off".as_ptr());
        let costs: Vec<f64> = means.iter().map(|mean| -mean).chain([0.4 * limit.sqrt()]).collect();
        let (lower, mut upper) = (vec![0.0; count + 1], vec![1.0; count + 1]);
        upper[count] = f64::INFINITY;
        Highs_addCols(
            highs,
            count as i32 + 1,
            costs.as_ptr(),
            lower.as_ptr(),
            upper.as_ptr(),
            0,
            null(),
            null(),
            null(),
        );
        Highs_addRow(
            highs,
            0.0,
            limit,
            count as i32,
            (0..count as i32).collect::<Vec<_>>().as_ptr(),
            upper.as_ptr(),
        );
        for _ in 0..ROUNDS {
            let mut point = vec![0.0; count + 1];
            assert_eq!(Highs_run(highs), STATUS_OK);
            Highs_getSolution(highs, point.as_mut_ptr(), null_mut(), null_mut(), null_mut());
            point.pop();
            sort_and_scan(&point, weights, &mut pairs, &mut slopes);
            let columns: Vec<i32> = pairs.iter().map(|pair| pair.1 as i32).chain([count as i32]).collect();
            slopes.push(-1.0);
            Highs_addRow(highs, f64::NEG_INFINITY, 0.0, count as i32 + 1, columns.as_ptr(), slopes.as_ptr());
            points.push(point);
        }
        Highs_destroy(highs);
    }
    points
}

fn main() {
    println!(
        "| binaries | fractional | sort and scan, ns each | kernel, ns each | ratio |\n|---:|---:|---:|---:|---:|"
    );
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for count in [200, 2_000, 20_000, 100_000] {
        let means: Vec<f64> = (0..count).map(|_| random.random()).collect();
        let weights: Vec<f64> =
            means.iter().map(|mean| (mean * random.random_range(0.85..1.15)).powi(2)).collect();
        let points = lp_points(&means, &weights);
        let repeats = 1 + 200_000 / count;
        let time = |cut: &mut dyn FnMut(&[f64])| {
            let start = Instant::now();
            (0..repeats).for_each(|_| points.iter().for_each(|point| cut(black_box(point))));
            start.elapsed().as_secs_f64() * 1e9 / (repeats * ROUNDS * count) as f64
        };
        let (mut pairs, mut slopes, mut kernel) = (Vec::new(), Vec::new(), kernel::Kernel::default());
        // The two take turns, and the best time of each counts.
        let (mut plain, mut ours) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..9 {
            plain = plain
                .min(time(&mut |point| sort_and_scan(point, &weights, &mut pairs, black_box(&mut slopes))));
            ours = ours.min(time(&mut |point| {
                kernel.sort(count, (0..).zip(point.iter().copied()));
                black_box(&mut kernel).chain(&weights, 0.0, 1.0);
            }));
        }
        let last = &points[ROUNDS - 1];
        let own: f64 =
            kernel.order.iter().zip(&kernel.slopes).map(|(&item, slope)| slope * last[item as usize]).sum();
        let reference: f64 = pairs.iter().zip(&slopes).map(|(pair, slope)| slope * pair.0).sum();
        assert!((own - reference).abs() <= 1e-8 * reference, "the two cuts differ");
        let fractional =
            points.iter().flatten().filter(|&&value| value > 1e-9 && value < 1.0 - 1e-9).count() / ROUNDS;
        println!("| {count} | {fractional} | {plain:.2} | {ours:.2} | {:.1} |", plain / ours);
    }
}
