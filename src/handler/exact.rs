//! Tests the handler's rows in rational arithmetic, with no tolerance, for coefficients from 10⁻⁹ to 10⁹.

use std::collections::BTreeSet;

use num_bigint::BigInt;
use num_rational::BigRational as Exact;
use num_traits::{Signed, ToPrimitive, Zero};
use rand::Rng;

use crate::formulation::ExtraColumn;
use crate::tests::{EVERYTHING, Random, binary_points, options, seeds};
use crate::{Affine, Capabilities, Column, Cone, Family, Handler, Model, Node, Rows};

fn exact(number: f64) -> Exact {
    Exact::from_float(number).unwrap()
}

fn value(form: &Affine, point: &[Exact]) -> Exact {
    form.terms
        .iter()
        .fold(exact(form.constant), |sum, &(column, factor)| sum + exact(factor) * &point[column])
}

/// The square root, rounded up to 200 binary places.
fn sqrt_rounded_up(square: &Exact) -> Exact {
    let unit = BigInt::from(1) << 200;
    let whole = (square * Exact::from(&unit * &unit)).ceil().to_integer();
    Exact::new(whole.sqrt() + u8::from(!whole.is_zero()), unit)
}

fn is_between(lower: f64, value: &Exact, upper: f64) -> bool {
    (lower == f64::NEG_INFINITY || exact(lower) <= *value)
        && (upper == f64::INFINITY || *value <= exact(upper))
}

/// A random model with one cone. Its columns are the binaries, then bounded continuous columns, then the one continuous
/// column of the cone's right side.
struct Case {
    model: Model,
    binaries: usize,
    /// For each of the first continuous columns: the binary that lets it move, the value at which it does, where the column
    /// rests otherwise, and its least value once it moves.
    switches: Vec<(usize, f64, f64, f64)>,
}

impl Case {
    fn new(random: &mut Random) -> Self {
        let centre: f64 = random.random_range(-9.0..9.0);
        let spread = [0.5, 3.0, 18.0][random.random_range(0..3)];
        let decades = (centre - spread).max(-9.0)..(centre + spread).min(9.0);
        let number = |random: &mut Random| 10.0_f64.powf(random.random_range(decades.clone()));
        let (mut model, binaries) = (Model::default(), random.random_range(1..=4));
        let mut columns = vec![Column::binary(-1.0); binaries];
        for _ in 0..random.random_range(0..=3) {
            columns.push(Column::continuous(0.0, -random.random_range(0.0..2.0_f64).floor(), 0.7));
        }
        let head = columns.len();
        columns.push(Column::continuous(1.0, f64::NEG_INFINITY, f64::INFINITY));
        columns.into_iter().for_each(|column| _ = model.add_column(column).unwrap());

        let some_binaries = |random: &mut Random, share: f64| {
            let chosen: Vec<usize> = (0..binaries).filter(|_| random.random_bool(share)).collect();
            let terms: Vec<_> = chosen.into_iter().map(|column| (column, number(random))).collect();
            Affine::new(terms, number(random) * f64::from(share > 0.0))
        };
        let share = [0.0, 0.0, 0.8][random.random_range(0..3)];
        let z = Affine::term(head, number(random)).plus(-1.0, &some_binaries(random, share));
        let w_share = [0.0, 0.7][random.random_range(0..2)];
        let mut cone = match random.random_bool(0.5) {
            true => Cone::rotated(
                1.0,
                Affine::constant(number(random)).plus(1.0, &some_binaries(random, w_share)),
                z,
            )
            .unwrap(),
            false => Cone::ordinary(z),
        };
        for column in 0..head {
            let factor = number(random);
            match random.random_range(0..6) {
                0 | 1 if column < binaries => cone.add_linear(&Affine::term(column, factor)),
                2 if column < binaries => {
                    cone.add_square(1.0, &Affine::new([(column, -factor)], factor)).unwrap()
                }
                3 => cone.add_square(1.0, &Affine::new([(column, factor)], -number(random))).unwrap(),
                _ => cone.add_square(1.0, &Affine::term(column, factor)).unwrap(),
            };
        }
        if random.random_bool(0.5) {
            cone.add_linear(&Affine::constant(number(random)));
        }
        for _ in 0..[0, 0, 0, 1, 3][random.random_range(0..5)] {
            cone.add_square(1.0, &some_binaries(random, 0.9)).unwrap();
        }
        model.add_cone(cone).unwrap();
        for _ in 0..random.random_range(0..=2) {
            let sizes = (0..binaries).map(|it| (it, if random.random_bool(0.7) { 1.0 } else { 1.7 }));
            model.add_row(f64::NEG_INFINITY, Affine::new(sizes, 0.0), 2.0).unwrap();
        }
        let switched = if random.random_bool(0.5) { head - binaries } else { 0 };
        let switch = |_| {
            let (rest, least) =
                [(0.0, -1.0), (0.0, -1.0), (0.25, -1.0), (0.125, 0.5)][random.random_range(0..4)];
            (random.random_range(0..binaries), f64::from(random.random_bool(0.7)), rest, least)
        };
        let switches: Vec<_> = (0..switched).map(switch).collect();
        for (column, &(binary, on, rest, least)) in (binaries..).zip(&switches) {
            let (switch, moved) =
                (Affine::new([(binary, 2.0 * on - 1.0)], 1.0 - on), Affine::new([(column, 1.0)], -rest));
            model.add_row(f64::NEG_INFINITY, moved.plus(rest - 0.75, &switch), 0.0).unwrap();
            model.add_row(0.0, moved.plus(rest - least, &switch), f64::INFINITY).unwrap();
        }
        Self { model, binaries, switches }
    }

    /// A solution for each feasible choice of the binaries, with the last column set so that the cone is tight.
    fn solutions(&self, random: &mut Random) -> Vec<Vec<Exact>> {
        let (cone, head) = (&self.model.cones[0], self.model.columns.len() - 1);
        let (w, z) = cone.head.factors();
        let solution = |binaries: Vec<f64>| {
            let inside = self.model.columns[self.binaries..head].iter().map(|it| {
                [it.lower, it.upper, 0.0, random.random_range(it.lower..it.upper)][random.random_range(0..4)]
            });
            let mut point: Vec<Exact> = binaries.into_iter().chain(inside).chain([0.0]).map(exact).collect();
            for (column, &(binary, on, rest, least)) in (self.binaries..).zip(&self.switches) {
                point[column] = if point[binary] == exact(on) {
                    point[column].clone().max(exact(least))
                } else {
                    exact(rest)
                };
            }
            let squares = cone.squares.iter().map(|square| value(square, &point).pow(2));
            let body = squares.sum::<Exact>() + value(&cone.linear, &point);
            let needed =
                if cone.head.is_rotated() { body / value(w, &point) } else { sqrt_rounded_up(&body) };
            point[head] = (needed - value(z, &point)) / exact(z.coefficient(head));
            let holds = |row: &crate::cone::Row| is_between(row.lower, &value(&row.form, &point), row.upper);
            self.model.rows.iter().all(holds).then_some(point)
        };
        binary_points(self.binaries).filter_map(solution).collect()
    }
}

/// Appends the values of the extra columns to a solution, computed from their definitions in rational arithmetic.
fn extend(handler: &Handler, point: &mut Vec<Exact>) {
    let formulation = &handler.formulation;
    let cone = &formulation.cones[0].relaxation;
    for (meaning, unit) in &formulation.definitions {
        let meant = match meaning {
            ExtraColumn::Form(form) => value(form, point),
            ExtraColumn::Sum { .. } => value(&cone.structure.sum_form(), point),
            ExtraColumn::Sqrt { .. } => {
                let terms = cone.structure.literals.iter().zip(&cone.structure.weights);
                let terms = terms.map(|(literal, &weight)| exact(weight) * value(&literal.form(), point));
                sqrt_rounded_up(&(terms.sum::<Exact>() + exact(cone.structure.constant)))
                    * exact(1.0 - f64::EPSILON)
            }
            ExtraColumn::Fill { .. } | ExtraColumn::Selector { .. } => {
                unreachable!("no host here takes selectors")
            }
            ExtraColumn::SwitchedSquare(form) => value(form, point).pow(2),
            ExtraColumn::Square { term, cone } => {
                let cone = &formulation.cones[*cone].relaxation;
                let w = value(cone.continuous.head.factors().0, point);
                if w.is_positive() {
                    value(&cone.continuous.terms[*term], point).pow(2) / w
                } else {
                    exact(0.0)
                }
            }
            ExtraColumn::Norm(terms) => {
                sqrt_rounded_up(&terms.iter().map(|term| value(term, point).pow(2)).sum())
                    * exact(1.0 - f64::EPSILON)
            }
        };
        point.push(meant / exact(*unit));
    }
}

#[test]
fn rows_hold_exactly() {
    let (mut seen, mut cuts, mut faults) = (BTreeSet::new(), Rows::default(), Vec::new());
    for (seed, mut random) in seeds(600) {
        let case = Case::new(&mut random);
        let host = [Capabilities::NONE, Capabilities::LOCAL_ROWS, EVERYTHING][seed as usize % 3];
        let mut handler = Handler::new(&case.model, &options(&[]), host).unwrap();
        let mut points = case.solutions(&mut random);
        points.iter_mut().for_each(|point| extend(&handler, point));
        let columns: Vec<Column> =
            case.model.columns.iter().chain(handler.extra_columns()).copied().collect();
        let is_within = |point: &[Exact], lower: &[f64], upper: &[f64]| {
            (0..point.len()).all(|column| is_between(lower[column], &point[column], upper[column]))
        };
        let global: (Vec<f64>, Vec<f64>) = columns.iter().map(|it| (it.lower, it.upper)).unzip();
        if !points.iter().all(|point| is_within(point, &global.0, &global.1)) {
            faults.push(format!("seed {seed}: the bounds of the extra columns"));
        }
        for depth in 0..7 {
            let [first, second] = [(); 2].map(|()| &points[random.random_range(0..points.len())]);
            let (share, (mut lower, mut upper)) = (random.random_range(0.0..1.0), global.clone());
            let mut probe = Vec::new();
            for (index, column) in columns.iter().enumerate() {
                let [own, other] = [first, second].map(|point| point[index].to_f64().unwrap());
                let shortfall =
                    if column.integer { 1.0 } else { [1.0, 0.999, 0.5, 0.0][random.random_range(0..4)] };
                probe.push(shortfall * (share * own + (1.0 - share) * other));
                if depth > 2 && random.random_bool(0.4) {
                    let reach = if column.integer {
                        0.0
                    } else {
                        own.abs() * 0.1_f64.powi(random.random_range(1..8))
                    };
                    (lower[index], upper[index]) =
                        (column.lower.max(own - reach), column.upper.min(own + reach));
                }
            }
            match depth {
                0 => cuts.clone_from(handler.extra_rows()),
                _ => handler
                    .separate(Node::at(&probe).within(&lower, &upper).depth(depth - 1), &mut cuts)
                    .unwrap(),
            }
            for cut in cuts.iter() {
                let form = Affine::new(cut.terms(), 0.0);
                let mut concerned =
                    points.iter().filter(|point| !cut.local || is_within(point, &lower, &upper));
                if concerned.any(|point| !is_between(cut.lower, &value(&form, point), cut.upper)) {
                    faults.push(format!("seed {seed}: {cut:?}"));
                }
                seen.insert(cut.family.name());
            }
        }
    }
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.join("\n"));
    for family in [
        Family::Tangent,
        Family::Polymatroid,
        Family::Strengthened,
        Family::Bounded,
        Family::Range,
        Family::Perspective,
        Family::Hull,
    ] {
        assert!(seen.contains(family.name()), "no {family:?} cut was tested");
    }
}
