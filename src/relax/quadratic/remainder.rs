//! The semidefinite matrix `R = F'F` of a cone's squares that have several columns.

use faer::Mat;

use crate::relax::vector::{combine_rows, dot};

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
        }
    }
}
