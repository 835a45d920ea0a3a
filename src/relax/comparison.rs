//! Compares the dense simplex with HiGHS, and its vector path with its portable one, on random LPs that change as a
//! node's LP does.

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rand::Rng;

    use crate::cone::{Affine, Bounds, Row, Rows};
    use crate::options::NodeSolver;
    use crate::relax::dense::DenseLp;
    use crate::relax::fallback::{Capacity, DenseOrHighs};
    use crate::relax::highs::HighsLp;
    use crate::relax::lp::lp_solver;
    use crate::relax::relaxation::{Cut, NodeProgram, Relaxation, Solved, Until, WarmStart};
    use crate::stop::Stop;
    use crate::tests::{Random, seeds};

    const INFINITY: f64 = f64::INFINITY;

    #[derive(Debug, Clone, Copy, PartialEq)]
    enum Kind {
        Plain,
        /// Small whole numbers, many zero costs, and rows that all pass through one point.
        Degenerate,
        /// Rows and columns are scaled by factors from 10⁻³ to 10³.
        BadlyScaled,
        /// Many columns lack a bound.
        Open,
    }

    const KINDS: [Kind; 4] = [Kind::Plain, Kind::Degenerate, Kind::BadlyScaled, Kind::Open];

    /// Draws the parts of an LP around the point `centre`, which most rows admit.
    struct Drawer {
        random: Random,
        kind: Kind,
        centre: Vec<f64>,
        units: Vec<f64>,
        lower: Vec<f64>,
        upper: Vec<f64>,
    }

    impl Drawer {
        fn new(seed: u64, random: Random) -> Self {
            let (centre, units, lower, upper) = Default::default();
            let mut drawer =
                Self { random, kind: KINDS[seed as usize % KINDS.len()], centre, units, lower, upper };
            let most = if drawer.random.random_bool(0.2) { 70 } else { 12 };
            for _ in 0..drawer.random.random_range(1..most) {
                let unit = drawer.scale();
                let centre = unit * drawer.number();
                let [below, above] = [(); 2].map(|()| {
                    let is_open =
                        drawer.random.random_bool(if drawer.kind == Kind::Open { 0.4 } else { 0.03 });
                    if is_open { INFINITY } else { unit * drawer.number().abs() }
                });
                drawer.centre.push(centre);
                drawer.units.push(unit);
                drawer.lower.push(centre - below);
                drawer.upper.push(centre + above);
            }
            drawer
        }

        fn number(&mut self) -> f64 {
            let number: f64 = self.random.random_range(-2.0..2.0);
            if self.kind == Kind::Degenerate { number.trunc() } else { number }
        }

        fn scale(&mut self) -> f64 {
            if self.kind == Kind::BadlyScaled {
                10.0_f64.powf(self.random.random_range(-3.0..3.0))
            } else {
                1.0
            }
        }

        fn rows(&mut self, most: usize) -> Vec<Arc<Cut>> {
            let mut rows = Rows::default();
            for _ in 0..self.random.random_range(0..=most) {
                let (scale, density) = (self.scale(), self.random.random_range(0.1..1.0));
                let mut terms = Vec::new();
                for column in 0..self.units.len() {
                    if self.random.random_bool(density) {
                        terms.push((column, scale * self.number() / self.units[column]));
                    }
                }
                let form = Affine::new(terms, 0.0);
                let shift = if self.random.random_bool(0.03) { 5.0 * scale * self.number() } else { 0.0 };
                let (at, room) = (form.value(&self.centre) + shift, scale * self.number().abs());
                let (lower, upper) = match self.random.random_range(0..10) {
                    0 => (at, at),
                    1 => (at - room, at + room),
                    2..6 => (at - room, INFINITY),
                    _ => (-INFINITY, at + room),
                };
                rows.push_row(&Row::new(lower, form, upper));
            }
            rows.iter().map(Cut::new).collect()
        }

        fn program(&mut self) -> NodeProgram {
            let costs = (0..self.units.len()).map(|column| self.number() / self.units[column]).collect();
            let rows = self.rows(self.units.len() + 2);
            NodeProgram { costs, rows, solver: NodeSolver::Auto, stop: Stop::default() }
        }

        /// Fixes or narrows a few columns, mostly so that the centre stays inside.
        fn narrow(&mut self) {
            for _ in 0..self.random.random_range(0..=1 + self.units.len() / 8) {
                let column = self.random.random_range(0..self.units.len());
                let shift =
                    if self.random.random_bool(0.2) { self.units[column] * self.number() } else { 0.0 };
                let value = (self.centre[column] + shift).clamp(self.lower[column], self.upper[column]);
                match self.random.random_range(0..3) {
                    0 => self.lower[column] = value,
                    1 => self.upper[column] = value,
                    _ => (self.lower[column], self.upper[column]) = (value, value),
                }
            }
        }

        fn bounds(&self) -> Bounds<'_> {
            Bounds { lower: &self.lower, upper: &self.upper }
        }
    }

    /// Takes `lp` through solves, cuts, purges, new bounds, trials and warm starts. After each solve it calls `check` with
    /// the bounds, the cuts, the cutoff, whether pivots were limited, and the result.
    fn exercise(
        drawer: &mut Drawer,
        lp: &mut dyn Relaxation,
        mut check: impl FnMut(&dyn Relaxation, Bounds, &[Arc<Cut>], (f64, bool), Solved),
    ) {
        let mut solve = |lp: &mut dyn Relaxation, bounds: Bounds, cutoff: f64, pivots: Option<i32>| {
            let solved = lp.solve(bounds, cutoff, pivots.map_or(Until::Within(0.0), Until::Pivots));
            let cuts: Vec<_> = lp.warm_start(u8::MAX).cuts().cloned().collect();
            check(lp, bounds, &cuts, (cutoff, pivots.is_some()), solved);
            solved
        };
        lp.load(drawer.bounds(), &WarmStart::default(), &[]);
        let mut cutoff = INFINITY;
        for _ in 0..8 {
            let solved = solve(lp, drawer.bounds(), cutoff, None);
            cutoff = match solved {
                Solved::Optimal(bound) if drawer.random.random_bool(0.3) => bound + drawer.number().abs(),
                _ => INFINITY,
            };
            if drawer.random.random_bool(0.4) {
                let (lower, upper) = (drawer.lower.clone(), drawer.upper.clone());
                lp.save();
                lp.add(&drawer.rows(2));
                drawer.narrow();
                let pivots = drawer.random.random_range(0..5);
                solve(lp, drawer.bounds(), cutoff, Some(pivots));
                (drawer.lower, drawer.upper) = (lower, upper);
                if lp.restore() && matches!(solved, Solved::Optimal(_)) {
                    let pivots = lp.effort().pivots;
                    solve(lp, drawer.bounds(), INFINITY, Some(5));
                    assert!(drawer.kind == Kind::BadlyScaled || lp.effort().pivots == pivots);
                }
            }
            drawer.narrow();
            let cuts = drawer.rows(4);
            if drawer.random.random_bool(0.3) {
                let warm = lp.warm_start(2);
                lp.load(drawer.bounds(), &warm, &cuts);
            } else {
                lp.purge(1);
                lp.add(&cuts);
            }
        }
    }

    /// Checks one result against HiGHS, which solves the same LP from scratch.
    fn check_with_highs(
        (seed, program): (u64, &NodeProgram),
        lp: &dyn Relaxation,
        bounds: Bounds,
        cuts: &[Arc<Cut>],
        (cutoff, is_limited): (f64, bool),
        solved: Solved,
    ) {
        let mut highs = HighsLp::new(program);
        highs.load(bounds, &WarmStart::default(), cuts);
        let expected = highs.solve(bounds, INFINITY, Until::Within(0.0));
        let value =
            |point: &[f64]| program.costs.iter().zip(point).map(|(cost, value)| cost * value).sum::<f64>();
        let room = |bound: f64| 1e-5 * (1.0 + bound.abs());
        let is_right = match (solved, expected) {
            (Solved::Failed, _) | (_, Solved::Failed) => true,
            (Solved::Optimal(bound), Solved::Optimal(optimum)) => {
                let point = lp.point();
                let is_inside = |column: usize| {
                    (bounds.lower[column] - 1e-7..=bounds.upper[column] + 1e-7).contains(&point[column])
                };
                (bound - optimum).abs() <= room(optimum)
                    && (value(point) - optimum).abs() <= room(optimum)
                    && (0..point.len()).all(is_inside)
                    && program.rows.iter().chain(cuts).all(|row| row.view().violation(point) <= 1e-7)
            }
            (Solved::Bound(bound), Solved::Optimal(optimum)) => {
                bound <= optimum + room(optimum) && (is_limited || bound >= cutoff)
            }
            (Solved::Bound(bound), Solved::Bound(_)) => is_limited || bound >= cutoff,
            _ => solved == expected,
        };
        assert!(is_right, "seed {seed}: {solved:?}, but HiGHS has {expected:?}");
    }

    #[test]
    fn the_dense_simplex_agrees_with_highs() {
        let (mut optimal, mut infeasible, mut unbounded, mut cut_off, mut failed) = (0, 0, 0, 0, 0);
        for (seed, random) in seeds(600) {
            let mut drawer = Drawer::new(seed, random);
            let program = drawer.program();
            exercise(&mut drawer, &mut DenseLp::new(&program), |lp, bounds, cuts, limits, solved| {
                check_with_highs((seed, &program), lp, bounds, cuts, limits, solved);
                *match solved {
                    _ if limits.1 => return,
                    Solved::Optimal(_) => &mut optimal,
                    Solved::Bound(INFINITY) => &mut infeasible,
                    Solved::Bound(_) => &mut cut_off,
                    Solved::Unbounded => &mut unbounded,
                    Solved::Failed => &mut failed,
                } += 1;
            });
        }
        let counts = [optimal, infeasible, unbounded, cut_off];
        assert!(
            counts.iter().all(|&count| count > 50) && 100 * failed < optimal,
            "{counts:?}, {failed} failed"
        );
    }

    #[test]
    fn highs_takes_the_nodes_that_outgrow_the_tableau() {
        let (mut in_highs, mut on_tableau) = (0, 0);
        for (seed, random) in seeds(200) {
            let mut drawer = Drawer::new(seed, random);
            let program = drawer.program();
            let most = (program.rows.len() + 3) * program.costs.len();
            let mut lp = DenseOrHighs::new(&program, Capacity { base: most, per_nonzero: 0, most });
            exercise(&mut drawer, &mut lp, |lp, bounds, cuts, limits, solved| {
                check_with_highs((seed, &program), lp, bounds, cuts, limits, solved);
            });
            *if lp.effort().fallbacks > 0 { &mut in_highs } else { &mut on_tableau } += 1;
        }
        assert!(in_highs > 50 && on_tableau > 0, "{in_highs} and {on_tableau}");
    }

    #[test]
    fn the_vector_path_gives_the_bits_of_the_portable_one() {
        for (seed, random) in seeds(200) {
            let trace = |is_portable: bool| {
                let (mut drawer, mut trace) = (Drawer::new(seed, random.clone()), Vec::new());
                let program = drawer.program();
                let mut lp = DenseLp::new(&program);
                if is_portable {
                    lp.tableau.matrix.instructions = pulp::Arch::Scalar;
                }
                exercise(&mut drawer, &mut lp, |lp, _, _, _, solved| {
                    let bits = lp.point().iter().chain(lp.reduced_costs()).map(|value| value.to_bits());
                    trace.push((solved, bits.collect::<Vec<_>>(), lp.effort().pivots));
                });
                trace
            };
            assert_eq!(trace(true), trace(false), "seed {seed}");
        }
    }

    #[test]
    fn the_size_or_the_option_chooses_the_solver() {
        let name = |size: usize, solver: NodeSolver| {
            let mut rows = Rows::default();
            (0..size).for_each(|column| rows.push_row(&Row::new(0.0, Affine::column(column), 1.0)));
            let rows = rows.iter().map(Cut::new).collect();
            let program = NodeProgram { costs: vec![1.0; size], rows, solver, stop: Stop::default() };
            lp_solver(&program).names().0
        };
        assert_eq!(name(50, NodeSolver::Auto), "LP on a dense tableau");
        assert_eq!(name(50, NodeSolver::Highs), "LP in HiGHS");
        assert_eq!(name(1000, NodeSolver::Auto), "LP in HiGHS");
        assert_eq!(name(1000, NodeSolver::Dense), "LP on a dense tableau");
    }
}
