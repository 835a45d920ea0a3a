//! A model's objective as `‖L'x + s‖²` plus a constant, and its rows and bounds in those coordinates.

use faer::linalg::solvers::DenseSolveCore;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, Side};

use crate::cone::{Affine, Rows, sorted_set};
use crate::model::Model;
use crate::relax::cones::{Cones, Limited};
use crate::relax::offer::Refusal;
use crate::relax::vector::dot;
use crate::tolerance::NOISE;

/// Each step visits every row as a dense vector, so an LP's sparse steps are faster beyond these sizes.
const MAX_COLUMNS: usize = 400;
const MAX_ENTRIES: usize = 400_000;
/// A binary gains this share of `x² − x` as curvature, since it may have none of its own. The bound loses at most a quarter of it.
const BINARY_CURVATURE: f64 = 1e-3;
/// A pivot of the factor below this share of its column's norm makes the coordinates too inexact.
const LEAST_PIVOT: f64 = 1e-4;

/// The constraints are the variables' bounds, and then the model's rows.
pub(super) struct Program {
    /// The model's column for each variable.
    pub columns: Vec<usize>,
    pub rows: Rows,
    pub cones: Cones,
    /// The objective is `x'H x + slopes'x + constant`. `H` is stored row by row, and so is its inverse.
    pub matrix: Vec<f64>,
    pub inverse: Vec<f64>,
    pub slopes: Vec<f64>,
    pub constant: f64,
    /// A constraint's value is `offset + length · normal'u`, with a normal of length 1.
    pub normals: Vec<f64>,
    pub offsets: Vec<f64>,
    pub lengths: Vec<f64>,
    /// The violation of each constraint that counts as none.
    pub tolerances: Vec<f64>,
    /// The objective at `u = 0`.
    pub least: f64,
}

impl Program {
    pub fn new(model: &Model, cones: Cones, units: &[f64]) -> Result<Self, Refusal> {
        let cost_of = |cone: &Limited| cone.cost.filter(|_| cone.root.is_none());
        let costs: Option<Vec<f64>> = cones.limited.iter().map(cost_of).collect();
        let costs = costs.ok_or("it has a root, or a cone as a constraint")?;
        let heads = sorted_set(cones.free_heads.iter().map(|head| head.column));
        let columns: Vec<usize> =
            (0..model.columns.len()).filter(|it| heads.binary_search(it).is_err()).collect();
        let (size, count) = (columns.len(), columns.len() + model.rows.len());
        let squares = cones
            .limited
            .iter()
            .zip(&costs)
            .flat_map(|(cone, cost)| cone.squares.iter().map(move |it| it.scaled(cost.sqrt())));
        let height = cones.limited.iter().map(|cone| cone.squares.len()).sum();
        if !(1..=MAX_COLUMNS).contains(&size) || size * count > MAX_ENTRIES {
            return Err("its matrices are too large".into());
        }
        let dense =
            |form: &Affine| columns.iter().map(|&column| form.coefficient(column)).collect::<Vec<_>>();
        let mut linear = cones
            .limited
            .iter()
            .zip(&costs)
            .fold(cones.objective.clone(), |sum, it| sum.plus(*it.1, &it.0.linear));
        let (mut factor, mut slopes) = (Mat::<f64>::zeros(size, height), dense(&linear));
        for (index, square) in squares.enumerate() {
            for (variable, value) in dense(&square).into_iter().enumerate() {
                factor[(variable, index)] = value;
                slopes[variable] += 2.0 * square.constant * value;
            }
            linear.constant += square.constant.powi(2);
        }
        let mut matrix = &factor * factor.transpose();
        let typical = model.typical_cost(units);
        for (at, column) in
            columns.iter().map(|&it| model.columns[it]).enumerate().filter(|it| it.1.is_two_valued())
        {
            let gained =
                BINARY_CURVATURE * Some(matrix[(at, at)]).filter(|&own| own > 0.0).unwrap_or(typical);
            matrix[(at, at)] += gained;
            slopes[at] -= gained * (column.lower + column.upper);
            linear.constant += gained * column.lower * column.upper;
        }
        let is_flat = |at: usize, pivot: f64| pivot <= LEAST_PIVOT * matrix[(at, at)].sqrt();
        let flat = |at: Option<usize>| Refusal {
            columns: at.map(|at| columns[at]).into_iter().collect(),
            ..Refusal::from("its objective is not strictly convex")
        };
        let cholesky =
            matrix.llt(Side::Lower).map_err(|_| flat((0..size).find(|&at| matrix[(at, at)] == 0.0)))?;
        if let Some(at) = (0..size).find(|&at| is_flat(at, cholesky.L()[(at, at)])) {
            return Err(flat(Some(at)));
        }

        // The last column becomes `s`.
        let mut normals = Mat::<f64>::identity(size, count + 1);
        for (index, values) in model
            .rows
            .iter()
            .map(|row| dense(&row.form))
            .chain([slopes.iter().map(|it| 0.5 * it).collect()])
            .enumerate()
        {
            normals.col_as_slice_mut(size + index).copy_from_slice(&values);
        }
        solve_lower_triangular_in_place(cholesky.L(), normals.as_mut(), Par::Seq);
        let shift = normals.col_as_slice(count);
        let lengths: Vec<f64> =
            (0..count).map(|index| normals.col(index).norm_l2().max(f64::MIN_POSITIVE)).collect();
        let unit_normal = |index: usize| {
            normals.col_as_slice(index).iter().map(|it| it / lengths[index]).collect::<Vec<_>>()
        };
        let of_row =
            |form: &Affine| form.terms.iter().map(|term| term.1.abs() * units[term.0]).fold(0.0, f64::max);
        let sizes =
            columns.iter().map(|&column| units[column]).chain(model.rows.iter().map(|row| of_row(&row.form)));
        let by_rows = |matrix: &Mat<f64>| matrix.col_iter().flat_map(|it| it.iter().copied()).collect();
        Ok(Self {
            matrix: by_rows(&matrix),
            inverse: by_rows(&cholesky.inverse()),
            normals: (0..count).flat_map(unit_normal).collect(),
            offsets: (0..count).map(|index| -dot(normals.col_as_slice(index), shift)).collect(),
            tolerances: sizes.map(|size| NOISE * size).collect(),
            least: linear.constant - dot(shift, shift),
            constant: linear.constant,
            rows: model.rows(),
            lengths,
            slopes,
            columns,
            cones,
        })
    }

    #[inline(always)]
    pub fn normal(&self, constraint: usize) -> &[f64] {
        &self.normals[constraint * self.columns.len()..][..self.columns.len()]
    }
}
