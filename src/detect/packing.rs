//! Which cones a search keeps as matrices: the large and dense ones that have no diagonal to give.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, MatMut, Par};

use crate::cone::{Affine, Column, Cone, Data, DenseSquares, Shape};
use crate::model::Model;

/// With fewer entries the copies of ordinary squares cost little, and with fewer rows the blocks' dual may be faster.
const LEAST_ENTRIES: usize = 250_000;
const LEAST_ROWS: usize = 128;
/// The share of its entries that must not be zero, for a matrix to be made of ordinary squares.
const LEAST_FILL: f64 = 0.75;
/// A typical column must have this share of its square to itself, for a diagonal to be worth its set-up.
const LEAST_OWN_SHARE: f64 = 0.01;
/// The vectors that estimate that share.
const PROBES: usize = 16;

/// The model with matrices in just the cones that suit one. None if there is no such cone.
pub(crate) fn packed(model: &Model) -> Option<Model> {
    let suited = |cone: &Cone| {
        let dense = cone.shape.dense().cloned().or_else(|| gathered(cone, model.columns.len()))?;
        let is_alone = cone.shape.is_sqrt() || cone.squares.iter().all(|square| square.terms.len() <= 1);
        let squares = cone.squares.iter().filter(|square| square.terms.len() <= 1).cloned().collect();
        let packed = Cone { squares, shape: Shape::Dense(dense), ..Cone::with_head(cone.head.clone()) };
        (is_alone && suits(&packed, &model.columns)).then_some(packed)
    };
    let cones: Vec<Option<Cone>> = model.cones.iter().map(suited).collect();
    cones.iter().any(Option::is_some).then_some(())?;
    let or_plain = |(packed, cone): (Option<Cone>, &Cone)| {
        packed.unwrap_or_else(|| {
            let mut plain = cone.clone();
            plain.unpack();
            plain
        })
    };
    Some(Model {
        cones: cones.into_iter().zip(&model.cones).map(or_plain).collect(),
        ..model.without_cones()
    })
}

/// The long squares of a cone without a binary sum as a matrix, if that is large and nearly full.
fn gathered(cone: &Cone, width: usize) -> Option<DenseSquares> {
    let long = || cone.squares.iter().filter(|square| square.terms.len() > 1);
    let (height, nonzeros) = (long().count(), long().map(|square| square.terms.len()).sum::<usize>());
    (cone.shape.is_sqrt() && cone.linear == Affine::default() && nonzeros >= LEAST_ENTRIES).then_some(())?;
    let mut is_used = vec![false; width];
    long().flat_map(Affine::columns).for_each(|column| is_used[column] = true);
    let (used, mut places): (Vec<usize>, _) =
        ((0..width).filter(|&it| is_used[it]).collect(), vec![0; width]);
    used.iter().enumerate().for_each(|(place, &column)| places[column] = place);
    (height >= LEAST_ROWS && nonzeros as f64 >= LEAST_FILL * (height * used.len()) as f64).then_some(())?;
    let mut entries = vec![0.0; height * used.len()];
    for (row, square) in long().enumerate() {
        square.terms.iter().for_each(|&(column, value)| entries[places[column] * height + row] = value);
    }
    let data = Arc::new(Data::new(entries, long().map(|square| -square.constant).collect()));
    Some(DenseSquares { arguments: used.into_iter().map(Affine::column).collect(), data })
}

/// Integers gain from being read as literals, and the QP needs each column in one argument at most.
fn suits(cone: &Cone, columns: &[Column]) -> bool {
    let Some(DenseSquares { arguments, data }) = cone.shape.dense() else { return false };
    let mut is_used = vec![false; columns.len()];
    data.entries.len() >= LEAST_ENTRIES
        && data.height() >= LEAST_ROWS
        && cone.squares.iter().chain(arguments).flat_map(Affine::columns).all(|it| !columns[it].integer)
        && arguments.iter().flat_map(Affine::columns).all(|it| !std::mem::replace(&mut is_used[it], true))
        && own_share(data) < LEAST_OWN_SHARE
}

/// About the median share of a column's square that the other columns do not explain: `1 / (Qⱼⱼ (Q⁻¹)ⱼⱼ)` for `Q = A'A`.
/// With `Q = L L'` and random signs `g`, the entries of `L⁻ᵀ g` have the variances `(Q⁻¹)ⱼⱼ`.
fn own_share(data: &Data) -> f64 {
    let width = data.norms.len();
    if data.height() < width {
        return 0.0;
    }
    let mut entries = data.gram();
    let mut gram = MatMut::from_column_major_slice_mut(&mut entries, width, width);
    let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut memory);
    if cholesky_in_place(gram.as_mut(), Default::default(), Par::Seq, stack, Default::default()).is_err() {
        return 0.0;
    }
    let mut probes =
        Mat::from_fn(width, PROBES, |row, probe| (((row * PROBES + probe) as f64).powi(2)).sin().signum());
    gram.as_ref().transpose().solve_upper_triangular_in_place(probes.as_mut());
    let share = |index: usize| PROBES as f64 / (data.norms[index] * probes.row(index).norm_l2()).powi(2);
    let mut shares: Vec<f64> = (0..width).map(share).collect();
    *shares.select_nth_unstable_by(width / 2, f64::total_cmp).1
}
