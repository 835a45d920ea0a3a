//! The semidefinite matrix `R = F'F` of a cone's squares that have several columns.

use std::sync::Arc;

use faer::Mat;

use crate::cone::Data;
use crate::relax::vector::{add_scaled, combine_rows, dot};

/// `R` is stored whole if it has at most this many entries, which fit a core's cache, or if that is at most this many
/// times the entries of `F`.
const CACHED_ENTRIES: usize = 60_000;
const WHOLE_OVER_FACTOR: usize = 3;

#[derive(Debug, Clone)]
pub(super) enum Remainder {
    Zero,
    /// `R`, row by row.
    Whole {
        entries: Vec<f64>,
        size: usize,
    },
    /// For each variable, its `rank` entries of `F`.
    Factor {
        loadings: Vec<f64>,
        rank: usize,
    },
    /// The model's own matrix. For each variable, the column and the factor that give its column of `F`.
    Shared {
        data: Arc<Data>,
        members: Vec<(u32, f64)>,
    },
}

impl Remainder {
    /// From the rows of `F`, as `(variable, coefficient)`.
    pub fn new(squares: &[Vec<(usize, f64)>], size: usize) -> Self {
        let rank = squares.len();
        if rank == 0 {
            return Self::Zero;
        }
        let mut loadings = vec![0.0; size * rank];
        for (index, square) in squares.iter().enumerate() {
            square.iter().for_each(|&(variable, value)| loadings[variable * rank + index] = value);
        }
        if size * size > CACHED_ENTRIES.max(WHOLE_OVER_FACTOR * size * rank) {
            return Self::Factor { loadings, rank };
        }
        let factor = faer::MatRef::from_column_major_slice(&loadings, rank, size);
        let whole: Mat<f64> = factor.transpose() * factor;
        Self::Whole {
            entries: (0..size).flat_map(|index| whole.col_as_slice(index)).copied().collect(),
            size,
        }
    }

    pub fn of_matrix(data: Arc<Data>, members: Vec<(u32, f64)>) -> Self {
        let size = members.len();
        let is_in_order = |(index, member): (usize, &(u32, f64))| member.0 as usize == index;
        if size > data.height() || size != data.norms.len() || !members.iter().enumerate().all(is_in_order) {
            return Self::Shared { data, members };
        }
        let mut entries = data.gram();
        for (first, second) in (0..size).flat_map(|first| (first..size).map(move |second| (first, second))) {
            entries[first * size + second] *= members[first].1 * members[second].1;
            entries[second * size + first] = entries[first * size + second];
        }
        Self::Whole { entries, size }
    }

    /// Whether `R x` costs far less for a few variables than for all.
    pub fn is_dear(&self) -> bool {
        matches!(self, Self::Shared { .. })
    }

    /// The same for only these variables.
    pub fn narrowed(&self, kept: &[usize]) -> Self {
        let row = |&row: &usize| kept.iter().map(move |&column| self.entry(row, column));
        match self {
            Self::Zero => Self::Zero,
            _ => Self::Whole { entries: kept.iter().flat_map(row).collect(), size: kept.len() },
        }
    }

    #[inline(always)]
    pub fn entry(&self, first: usize, second: usize) -> f64 {
        match self {
            Self::Zero => 0.0,
            Self::Whole { entries, size } => entries[first * size + second],
            Self::Factor { loadings, rank } => {
                dot(&loadings[first * rank..][..*rank], &loadings[second * rank..])
            }
            Self::Shared { data, members } => {
                let ((one, scale), (other, other_scale)) = (members[first], members[second]);
                let product = match one == other {
                    true => data.norms[one as usize].powi(2),
                    false => dot(data.column(one as usize), data.column(other as usize)),
                };
                scale * other_scale * product
            }
        }
    }

    /// Writes `R x` for the point with these nonzeros, at least for the `wanted` variables. Returns `x'R x` and the
    /// entries that it visited.
    #[inline(always)]
    pub fn multiply(
        &self,
        nonzeros: &[(u32, f64)],
        wanted: &[u32],
        product: &mut [f64],
        exposures: &mut Vec<f64>,
    ) -> (f64, usize) {
        match self {
            Self::Zero => (0.0, 0),
            Self::Whole { entries, size } => {
                combine_rows(product, entries, nonzeros);
                let value = nonzeros.iter().fold(0.0, |sum, it| sum + it.1 * product[it.0 as usize]);
                (value, size * nonzeros.len())
            }
            Self::Factor { loadings, rank } => {
                exposures.resize(*rank, 0.0);
                combine_rows(exposures, loadings, nonzeros);
                for &variable in wanted {
                    product[variable as usize] = dot(exposures, &loadings[variable as usize * rank..]);
                }
                (dot(exposures, exposures), rank * (nonzeros.len() + wanted.len()))
            }
            Self::Shared { data, members } => {
                exposures.clear();
                exposures.resize(data.height(), 0.0);
                for &(variable, value) in nonzeros {
                    let (column, scale) = members[variable as usize];
                    add_scaled(exposures, scale * value, data.column(column as usize));
                }
                for &variable in wanted {
                    let (column, scale) = members[variable as usize];
                    product[variable as usize] = scale * dot(exposures, data.column(column as usize));
                }
                (dot(exposures, exposures), data.height() * (nonzeros.len() + wanted.len()))
            }
        }
    }
}
