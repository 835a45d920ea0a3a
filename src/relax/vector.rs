//! Loops over dense vectors. Each adds in a fixed order, so the result is the same with and without vector instructions.

/// Sums are split over this many partial sums, which is what lets the compiler use vector instructions.
const LANES: usize = 8;

/// Runs `work` in a copy that is compiled for the widest vector instructions of this processor. Only what is inlined
/// into it gains.
#[inline(always)]
pub(super) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
pub(super) fn dot(first: &[f64], second: &[f64]) -> f64 {
    let ((blocks, rest), (others, other_rest)) =
        (first.as_chunks::<LANES>(), second[..first.len()].as_chunks::<LANES>());
    let mut sum = 0.0;
    for (value, other) in rest.iter().zip(other_rest) {
        sum += value * other;
    }
    if !blocks.is_empty() {
        let mut sums = [0.0; LANES];
        for (block, other) in blocks.iter().zip(others) {
            for lane in 0..LANES {
                sums[lane] += block[lane] * other[lane];
            }
        }
        let [a, b, c, d, e, f, g, h] = sums;
        sum += ((a + e) + (c + g)) + ((b + f) + (d + h));
    }
    sum
}

/// `target += factor · source`, as far as both reach.
#[inline(always)]
pub(super) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    if factor != 0.0 {
        for (target, source) in target.iter_mut().zip(source) {
            *target += factor * source;
        }
    }
}

/// `add_scaled` for four rows at once, which saves most of the stores.
#[inline(always)]
pub(super) fn add_four(target: &mut [f64], [a, b, c, d]: [f64; 4], rows: [&[f64]; 4]) {
    let width = target.len();
    let (first, second, third, fourth) =
        (&rows[0][..width], &rows[1][..width], &rows[2][..width], &rows[3][..width]);
    for index in 0..width {
        target[index] += (a * first[index] + b * second[index]) + (c * third[index] + d * fourth[index]);
    }
}

/// `target = Σ factor · row`, for pairs `(index, factor)` and a matrix whose rows are as long as `target`.
#[inline(always)]
pub(super) fn combine_rows(target: &mut [f64], matrix: &[f64], factors: &[(u32, f64)]) {
    let width = target.len();
    let row = |index: u32| &matrix[index as usize * width..][..width];
    target.fill(0.0);
    let (groups, rest) = factors.as_chunks::<4>();
    for &[a, b, c, d] in groups {
        add_four(target, [a.1, b.1, c.1, d.1], [row(a.0), row(b.0), row(c.0), row(d.0)]);
    }
    for &(index, factor) in rest {
        add_scaled(target, factor, row(index));
    }
}

#[inline(always)]
pub(super) fn largest(values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_chunks::<LANES>();
    let larger = |most: f64, value: f64| if value.abs() > most { value.abs() } else { most };
    let mut most = [0.0; LANES];
    for block in blocks {
        for lane in 0..LANES {
            most[lane] = larger(most[lane], block[lane]);
        }
    }
    most.iter().chain(rest).fold(0.0, |most, &value| larger(most, value))
}
