//! Newton's direction for the prices of the rows that bind or are violated. No price changes its sign within one step.

use super::hessian::Hessian;
use super::live::Live;
use super::program::Program;
use crate::relax::vector::add_scaled;

const ABSENT: u32 = u32::MAX;

/// A row whose price may move.
#[derive(Debug, Clone, Copy)]
pub(super) struct Active {
    pub row: usize,
    /// The activity beyond the side that the price belongs to.
    pub excess: f64,
    /// The sign that the price must keep, or 0.
    pub sign: f64,
    pub is_priced: bool,
    /// What is added to the Hessian's diagonal.
    pub damping: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Newton {
    pub active: Vec<Active>,
    /// Whether prices with a sign may be eliminated too. Those that would change it then stop at zero, which may spoil the step.
    pub is_bold: bool,
    /// For each active row.
    pub direction: Vec<f64>,
    /// For each form the place of the active row that it is a part of, and its factor there.
    places: Vec<(u32, f64)>,
    /// Of the dual function, negated.
    pub hessian: Hessian,
    vector: Vec<f64>,
    mean: Vec<f64>,
}

impl Newton {
    /// Builds and factors the Hessian. `bodies` gives each form that is a part of a row, with that row and its factor.
    #[inline(always)]
    pub fn factor(
        &mut self,
        (program, live): (&Program, &Live),
        bodies: impl Iterator<Item = (usize, usize, f64)>,
        softness: f64,
    ) {
        let size = self.active.len();
        self.places.clear();
        self.places.resize(program.forms(), (ABSENT, 0.0));
        self.active.iter().zip(0..).for_each(|(active, place)| self.places[active.row] = (place, 1.0));
        bodies.for_each(|(form, row, factor)| self.places[form] = (self.places[row].0, factor));
        self.hessian.clear(size);
        let (mut vector, mut mean) = (std::mem::take(&mut self.vector), std::mem::take(&mut self.mean));
        vector.clear();
        vector.resize(size, 0.0);
        for block in &live.blocks {
            let mixed = live.states[block.states.clone()].iter().filter(|state| state.weight > 0.0);
            for (count, state) in mixed.clone().enumerate() {
                for segment in live.segments_of(state).iter().filter(|segment| segment.give > 0.0) {
                    Live::visit_tangent(program, segment, |column, value| {
                        self.add_column(program, &mut vector, column, value)
                    });
                    self.hessian.add_square(&mut vector, state.weight * segment.give);
                }
                if state.weight == 1.0 {
                    break;
                }
                // The squared distances of the mixed points from their mean, summed up one point at a time.
                live.visit(program, state, |column, value| {
                    self.add_column(program, &mut vector, column, value)
                });
                if count == 0 {
                    mean.clone_from(&vector);
                    vector.fill(0.0);
                    continue;
                }
                add_scaled(&mut vector, -1.0, &mean);
                add_scaled(&mut mean, 1.0 / (count + 1) as f64, &vector);
                self.hessian.add_square(&mut vector, count as f64 / ((count + 1) as f64 * softness));
            }
        }
        (self.vector, self.mean) = (vector, mean);
        self.hessian.factor(
            |place| self.active[place].sign == 0.0 || (self.is_bold && self.active[place].is_priced),
            |place| self.active[place].damping,
        );
    }

    /// Adds a multiple of a column to a vector over the active rows.
    #[inline(always)]
    pub fn add_column(&self, program: &Program, vector: &mut [f64], column: usize, factor: f64) {
        for (form, value) in program.matrix.column(column) {
            let (place, share) = self.places[form];
            if let Some(entry) = vector.get_mut(place as usize) {
                *entry += factor * share * value;
            }
        }
    }

    /// Climbs the quadratic model until it is at its top. A price that reaches zero on the way stays there. Returns the
    /// slope of the dual function along the direction, and the slope that the model promised.
    #[inline(always)]
    pub fn find_direction(&mut self, prices: &[f64]) -> (f64, f64) {
        let Self { active, direction, hessian, vector, .. } = self;
        direction.clear();
        direction.extend(active.iter().map(|own| own.excess));
        let excesses = hessian.reduced(direction);
        let (mut free, mut moves, mut left) =
            (Vec::from_iter(0..excesses.len()), vec![0.0; excesses.len()], 1.0);
        while !free.is_empty() {
            vector.clear();
            vector.extend(free.iter().map(|&kept| left * excesses[kept]));
            hessian.factor.solve(vector);
            hessian.work += (free.len() * free.len()) as f64 / 2.0;
            let room = |(&kept, step): (&usize, &f64)| {
                let own: &Active = &active[hessian.kept[kept]];
                if own.sign * step < 0.0 { (-(prices[own.row] + moves[kept]) / step).max(0.0) } else { 1.0 }
            };
            let rooms: Vec<f64> = free.iter().zip(&*vector).map(room).collect();
            let share = rooms.iter().copied().fold(1.0, f64::min);
            free.iter().zip(&*vector).for_each(|(&kept, step)| moves[kept] += share * step);
            if share == 1.0 {
                break;
            }
            left *= 1.0 - share;
            for position in (0..free.len()).rev().filter(|&position| rooms[position] == share) {
                let kept = free.remove(position);
                moves[kept] = -prices[active[hessian.kept[kept]].row];
                hessian.factor.remove(position);
            }
        }
        hessian.expand(direction, &moves);
        let slope =
            |direction: &[f64]| active.iter().zip(direction).map(|(own, change)| own.excess * change).sum();
        let promised = slope(direction);
        for (own, change) in
            active.iter().zip(&mut *direction).filter(|it| it.0.sign * (prices[it.0.row] + *it.1) < 0.0)
        {
            *change = -prices[own.row];
        }
        (slope(direction), promised)
    }
}
