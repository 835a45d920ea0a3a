//! One body's matrix `Y` in the semidefinite relaxation, and its part in a step of ADMM. All values are scaled.

use faer::Mat;

use super::program::{Body, Program};
use super::projection::{onto_rotated_cone, onto_semidefinite};

/// ADMM's penalty. A third or three times as much takes about twice the steps, on sample covariances and on the portfolios of CBLIB.
pub(super) const STIFFNESS: f64 = 8.0;
pub(super) const OVER_RELAXATION: f64 = 1.7;
/// A body that weighs less than this has multipliers that are only noise.
const LEAST_WEIGHT: f64 = 1e-6;

/// Each copy is kept as it is before its projection: its value, less its multiplier over the penalty.
#[derive(Debug, Clone)]
pub(super) struct Lift {
    /// The variables of the remainder.
    members: Vec<usize>,
    /// The lower triangle of `[1 y'; y Y]` for the members. Single precision halves the time of a step.
    matrix: Mat<f32>,
    /// `[xⱼ yⱼ; yⱼ Yⱼⱼ]` for each variable with a square. As `xⱼ` is multiplied by the typical amount, `Yⱼⱼ` is divided by it.
    cones: Vec<Option<[f64; 3]>>,
}

/// What the steps on one node share, and the projections of the last step.
pub(super) struct Stage {
    /// `Q` for the members, and its diagonal for all variables.
    matrix: Mat<f64>,
    diagonal: Vec<f64>,
    /// For each member, whether it is never negative.
    is_signed: Vec<bool>,
    /// For a variable with two values, its square as `(slope, intercept)`.
    chords: Vec<Option<(f64, f64)>>,
    nearest: Mat<f32>,
    /// The step from the copy to `nearest`.
    multiplier: Mat<f32>,
    cones: Vec<[f64; 3]>,
    /// Where the copies pull each `Yⱼⱼ`, and with what weight.
    squares: Vec<(f64, f64)>,
}

impl Lift {
    /// At a point, with the body's own split times `weight` as the multipliers.
    pub fn at(body: &Body, weight: f64, scales: &[f64], pairs: &[[f64; 2]], typical: f64) -> Self {
        let (members, pull) = (body.members(), weight / STIFFNESS);
        let entry = |a: usize, b: usize| pull * body.remainder.entry(a, b) * scales[a] * scales[b];
        let slope = |&a: &usize| members.iter().map(|&b| entry(a, b) * pairs[b][0]).sum::<f64>();
        let slopes: Vec<f64> = members.iter().map(slope).collect();
        let value = |at: usize| pairs[members[at]][0];
        let matrix = Mat::from_fn(members.len() + 1, members.len() + 1, |row, column| {
            (match (row.max(column).checked_sub(1), row.min(column).checked_sub(1)) {
                (Some(a), Some(b)) => value(a) * value(b) - entry(members[a], members[b]),
                (Some(a), None) => value(a) + slopes[a],
                _ => 1.0 - slopes.iter().enumerate().map(|(at, slope)| slope * value(at)).sum::<f64>(),
            }) as f32
        });
        let cone = |(index, &[y, x]): (usize, &[f64; 2])| {
            let own = pull * typical * body.diagonal.get(index).unwrap_or(&0.0) * scales[index].powi(2);
            let ratio = if x > 0.0 { y / x } else { 0.0 };
            (body.square_of(index) > 0.0).then_some([
                x - own * ratio * ratio,
                y + own * ratio,
                y * ratio - own,
            ])
        };
        Self { cones: pairs.iter().enumerate().map(cone).collect(), members, matrix }
    }

    pub fn narrowed(&self, kept: &[usize]) -> Self {
        let (mut members, mut places) = (Vec::new(), vec![0]);
        for (index, old) in kept.iter().enumerate() {
            if let Ok(at) = self.members.binary_search(old) {
                members.push(index);
                places.push(at + 1);
            }
        }
        let matrix = Mat::from_fn(places.len(), places.len(), |a, b| self.matrix[(places[a], places[b])]);
        Self { members, matrix, cones: kept.iter().map(|&index| self.cones[index]).collect() }
    }

    pub fn bytes(&self) -> usize {
        size_of::<f32>() * self.matrix.nrows().pow(2)
    }

    pub fn stage(&self, program: &Program, body: &Body, scales: &[f64]) -> Stage {
        let (members, size) = (&self.members, scales.len());
        let entry = |a: usize, b: usize| body.remainder.entry(a, b) * scales[a] * scales[b];
        let chord = |index: usize| {
            let own = program.variables[index];
            let [lower, upper] = [own.lower, own.upper].map(|bound| bound / scales[index]);
            own.is_two_valued().then_some((lower + upper, -lower * upper))
        };
        Stage {
            matrix: Mat::from_fn(members.len(), members.len(), |a, b| entry(members[a], members[b])),
            diagonal: (0..size).map(|index| body.square_of(index) * scales[index].powi(2)).collect(),
            is_signed: members.iter().map(|&it| program.variables[it].sign() * scales[it] > 0.0).collect(),
            chords: (0..size).map(chord).collect(),
            nearest: Mat::new(),
            multiplier: Mat::new(),
            cones: vec![[0.0; 3]; size],
            squares: vec![(0.0, 0.0); size],
        }
    }

    /// Projects the copies onto their sets.
    pub fn project(&self, stage: &mut Stage, typical: f64) -> Option<()> {
        stage.nearest = onto_semidefinite(&self.matrix)?;
        stage.multiplier = &stage.nearest - &self.matrix;
        for (index, [x, y, square]) in self.cones() {
            stage.cones[index] = match stage.chords[index] {
                None => onto_rotated_cone([x, y, square]),
                Some((slope, intercept)) => {
                    let (slope, intercept) = (slope / typical, intercept / typical);
                    let y = (2.0 * y + slope * (square - intercept)) / (2.0 + slope * slope);
                    [typical, y, intercept + slope * y]
                }
            };
            stage.squares[index] = ((2.0 * stage.cones[index][2] - square) / typical, typical.powi(-2));
        }
        for (at, &index) in self.members.iter().enumerate() {
            let (pull, mass) = stage.squares[index];
            stage.squares[index] = (pull + stage.reflected(at + 1, at + 1), mass + 1.0);
        }
        Some(())
    }

    fn cones(&self) -> impl Iterator<Item = (usize, [f64; 3])> {
        self.cones.iter().enumerate().filter_map(|(index, cone)| Some((index, (*cone)?)))
    }

    /// Adds where its copies pull the variables and their switches, and with what weight.
    pub fn pull(&self, stage: &Stage, pulls: &mut [[f64; 2]], masses: &mut [[f64; 2]]) {
        // A variable stands twice in a symmetric matrix.
        for (index, [x, y, _]) in self.cones() {
            pulls[index][0] += 2.0 * (2.0 * stage.cones[index][1] - y);
            pulls[index][1] += 2.0 * stage.cones[index][0] - x;
            masses[index] = [masses[index][0] + 2.0, masses[index][1] + 1.0];
        }
        for (at, &index) in self.members.iter().enumerate() {
            pulls[index][0] += 2.0 * stage.reflected(at + 1, 0);
            masses[index][0] += 2.0;
        }
    }

    /// `⟨Q, Y⟩` for the cheapest `Y` near the copies, and how fast that falls with the weight.
    pub fn value(&self, stage: &Stage, weight: f64, cost: f64) -> (f64, f64) {
        let (mut value, mut fall, pull) = (0.0, 0.0, weight / (STIFFNESS * cost));
        for (index, _) in self.cones() {
            value += stage.diagonal[index] * stage.square(index, pull);
            fall += stage.diagonal[index].powi(2) / stage.squares[index].1;
        }
        for (a, b) in below_diagonal(self.members.len()) {
            let (product, entry) = (stage.product(a, b, pull), stage.matrix[(a, b)]);
            (value, fall) =
                (value + 2.0 * entry * product, fall + 2.0 * entry * entry * f64::from(product != 0.0));
        }
        (value, fall / (STIFFNESS * cost))
    }

    /// Moves the copies towards a point, and towards the cheapest `Y` at this weight.
    pub fn follow(&mut self, stage: &Stage, point: &[[f64; 2]], weight: f64, typical: f64) {
        let pull = weight / STIFFNESS;
        let mut move_to = |at: (usize, usize), value: f64| {
            self.matrix[at] += OVER_RELAXATION as f32 * (value as f32 - stage.nearest[at]);
        };
        move_to((0, 0), 1.0);
        for (at, &index) in self.members.iter().enumerate() {
            move_to((at + 1, 0), point[index][0]);
            move_to((at + 1, at + 1), stage.square(index, pull));
        }
        below_diagonal(self.members.len())
            .for_each(|(a, b)| move_to((a + 1, b + 1), stage.product(a, b, pull)));
        for (index, cone) in self.cones.iter_mut().enumerate() {
            let Some(cone) = cone else { continue };
            let new = [point[index][1], point[index][0], stage.square(index, pull) / typical];
            *cone = [0, 1, 2].map(|at| cone[at] + OVER_RELAXATION * (new[at] - stage.cones[index][at]));
        }
    }

    /// The lower triangle of the multiplier of `Y`, for a unit of the body and in the program's units.
    pub fn proposal(&self, stage: &Stage, weight: f64, scales: &[f64]) -> Option<Mat<f64>> {
        let (size, scale) = (self.members.len(), |at: usize| scales[self.members[at]]);
        let entry =
            |a, b| f64::from(stage.multiplier[(a + 1, b + 1)]) * STIFFNESS / (weight * scale(a) * scale(b));
        (weight > LEAST_WEIGHT && size > 0).then(|| Mat::from_fn(size, size, entry))
    }
}

impl Stage {
    fn reflected(&self, row: usize, column: usize) -> f64 {
        f64::from(self.nearest[(row, column)] + self.multiplier[(row, column)])
    }

    /// The cheapest `Yⱼⱼ` of a variable near its copies.
    fn square(&self, index: usize, pull: f64) -> f64 {
        (self.squares[index].0 - pull * self.diagonal[index]) / self.squares[index].1
    }

    /// Likewise `Yᵢⱼ` of two members.
    fn product(&self, a: usize, b: usize, pull: f64) -> f64 {
        let free = self.reflected(a + 1, b + 1) - pull * self.matrix[(a, b)];
        if self.is_signed[a] && self.is_signed[b] { free.max(0.0) } else { free }
    }
}

fn below_diagonal(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |column| (column + 1..size).map(move |row| (row, column)))
}
