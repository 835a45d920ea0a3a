//! A model as a CBF file.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use crate::cone::{Affine, Column, Cone, Head};
use crate::model::{Model, Sense};

/// The rows of the `CON`, `ACOORD` and `BCOORD` sections.
#[derive(Default)]
struct Constraints {
    domains: Domains,
    coefficients: Vec<(usize, usize, f64)>,
    constants: Vec<f64>,
}

/// The names and sizes of consecutive cones.
#[derive(Default)]
struct Domains(Vec<(&'static str, usize)>);

pub(in crate::io) fn write(model: &Model, out: impl Write) -> io::Result<()> {
    let (mut variables, mut constraints) = (Domains::default(), Constraints::default());
    model.rows.iter().for_each(|row| constraints.add_row(row.lower, &row.form, row.upper));
    model.cones.iter().for_each(|cone| constraints.add_cone(cone, &model.columns));
    for (index, column) in model.columns.iter().enumerate() {
        let (domain, lower, upper) = match (column.lower, column.upper) {
            (0.0, 0.0) => ("L=", f64::NEG_INFINITY, f64::INFINITY),
            (0.0, upper) => ("L+", f64::NEG_INFINITY, upper),
            (lower, 0.0) => ("L-", lower, f64::INFINITY),
            (lower, upper) => ("F", lower, upper),
        };
        variables.add_linear(domain);
        if lower.is_finite() || upper.is_finite() {
            constraints.add_row(lower, &Affine::column(index), upper);
        }
    }

    let out = &mut BufWriter::new(out);
    writeln!(out, "VER\n1\n\nOBJSENSE\n{}", if model.sense == Sense::Minimize { "MIN" } else { "MAX" })?;
    variables.write(out, "VAR")?;
    write_list(out, "INT", (0..model.columns.len()).filter(|&index| model.columns[index].integer))?;
    constraints.domains.write(out, "CON")?;
    write_vector(out, "OBJACOORD", model.columns.iter().map(|column| column.cost))?;
    // `{:?}` prints the shortest digits that read back as the same number.
    if model.offset != 0.0 {
        writeln!(out, "\nOBJBCOORD\n{:?}", model.offset)?;
    }
    write_heading(out, "ACOORD", constraints.coefficients.len())?;
    for (row, column, value) in &constraints.coefficients {
        writeln!(out, "{row} {column} {value:?}")?;
    }
    write_vector(out, "BCOORD", constraints.constants.iter().copied())?;
    out.flush()
}

fn write_heading(out: &mut impl Write, keyword: &str, count: usize) -> io::Result<()> {
    if count == 0 { Ok(()) } else { writeln!(out, "\n{keyword}\n{count}") }
}

fn write_list(
    out: &mut impl Write,
    keyword: &str,
    entries: impl Iterator<Item = impl Display>,
) -> io::Result<()> {
    let entries: Vec<_> = entries.collect();
    write_heading(out, keyword, entries.len())?;
    entries.iter().try_for_each(|entry| writeln!(out, "{entry}"))
}

fn write_vector(out: &mut impl Write, keyword: &str, values: impl Iterator<Item = f64>) -> io::Result<()> {
    let nonzeros = values.enumerate().filter(|&(_, value)| value != 0.0);
    write_list(out, keyword, nonzeros.map(|(index, value)| format!("{index} {value:?}")))
}

impl Domains {
    /// Appends one entry with a linear domain (`F`, `L+`, `L-` or `L=`), extending the last block if it has that
    /// domain.
    fn add_linear(&mut self, domain: &'static str) {
        match self.0.last_mut() {
            Some((last, size)) if *last == domain => *size += 1,
            _ => self.0.push((domain, 1)),
        }
    }

    fn write(&self, out: &mut impl Write, keyword: &str) -> io::Result<()> {
        if !self.0.is_empty() {
            let total: usize = self.0.iter().map(|&(_, size)| size).sum();
            writeln!(out, "\n{keyword}\n{total} {}", self.0.len())?;
        }
        self.0.iter().try_for_each(|(domain, size)| writeln!(out, "{domain} {size}"))
    }
}

impl Constraints {
    /// Appends `factor · (form − side)`.
    fn push(&mut self, factor: f64, form: &Affine, side: f64) {
        let row = self.constants.len();
        self.coefficients.extend(form.terms.iter().map(|&(column, value)| (row, column, factor * value)));
        self.constants.push(factor * (form.constant - side));
    }

    fn add_row(&mut self, lower: f64, form: &Affine, upper: f64) {
        let mut add = |domain, factor, side| {
            self.domains.add_linear(domain);
            self.push(factor, form, side);
        };
        match (lower.is_finite(), upper.is_finite()) {
            (false, false) => add("F", 1.0, 0.0),
            (true, false) => add("L+", 1.0, lower),
            (false, true) => add("L+", -1.0, upper),
            (true, true) if lower == upper => add("L=", 1.0, lower),
            (true, true) => {
                add("L+", 1.0, lower);
                add("L+", -1.0, upper);
            }
        }
    }

    fn add_cone(&mut self, cone: &Cone, columns: &[Column]) {
        let first = self.constants.len();
        let domain = match &cone.head {
            Head::Ordinary(z) => {
                self.push(1.0, z, 0.0);
                "Q"
            }
            // CBF's `QR` cone has the right-hand side `2 w z`, so `z` is halved.
            Head::Rotated(w, z) => {
                self.push(1.0, w, 0.0);
                self.push(0.5, z, 0.0);
                "QR"
            }
        };
        for square in as_squares(&cone.linear, columns).iter().chain(&cone.squares) {
            self.push(1.0, square, 0.0);
        }
        self.domains.0.push((domain, self.constants.len() - first));
    }
}

/// Forms whose squares add up to `linear` at every binary point within the bounds.
pub(in crate::io) fn as_squares(linear: &Affine, columns: &[Column]) -> Vec<Affine> {
    let values = |index: usize| (columns[index].lower.ceil(), columns[index].upper.floor());
    let (least, _) = linear.range(values);
    let free = linear.terms.iter().filter(|&&(index, _)| values(index) == (0.0, 1.0));
    let rises = free.map(|&(index, weight)| {
        let sqrt_weight = weight.abs().sqrt();
        if weight > 0.0 {
            Affine::term(index, sqrt_weight)
        } else {
            Affine::new([(index, -sqrt_weight)], sqrt_weight)
        }
    });
    (least > 0.0).then(|| Affine::constant(least.sqrt())).into_iter().chain(rises).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    const INFINITY: f64 = f64::INFINITY;

    fn round_trip(model: &Model) -> Model {
        let mut file = Vec::new();
        model.write_cbf(&mut file).unwrap();
        Model::from_cbf(file.as_slice()).unwrap()
    }

    #[test]
    fn numbers_come_back_exactly() {
        let numbers = [0.1 + 0.2, -1.0 / 3.0, 1.234567890123457e-300, 9.87654321e19];
        let form = |constant| Affine::new(numbers.into_iter().enumerate(), constant);
        let mut model = Model::default();
        model.set_objective(Sense::Maximize, 1.0 / 7.0).unwrap();
        let columns = [
            Column::integer(numbers[0], 0.0, INFINITY),
            Column::continuous(numbers[1], -INFINITY, 0.0),
            Column::continuous(numbers[2], -INFINITY, INFINITY),
            Column::continuous(numbers[3], 0.0, 0.0),
        ];
        columns.into_iter().for_each(|column| _ = model.add_column(column).unwrap());
        for (lower, upper) in [(0.7, INFINITY), (-1e-7, -1e-7), (-INFINITY, INFINITY)] {
            model.add_row(lower, form(0.0), upper).unwrap();
        }
        for mut cone in [Cone::ordinary(form(0.3)), Cone::rotated(0.7, form(0.1), form(-0.9)).unwrap()] {
            cone.add_square(0.3, &form(1.1)).unwrap();
            model.add_cone(cone).unwrap();
        }

        let read = round_trip(&model);
        assert_eq!((read.objective(), &read.columns), (model.objective(), &model.columns));
        assert_eq!((&read.rows, read.cones.len()), (&model.rows, 2));
        for (read, written) in read.cones.iter().zip(&model.cones) {
            assert_eq!((&read.head, &read.squares), (&written.head, &written.squares));
        }
    }

    #[test]
    fn bounds_and_ranges_admit_the_same_points() {
        let sides = [-INFINITY, -2.0, 0.0, 1.0, INFINITY];
        for (lower, upper) in sides[..4].iter().flat_map(|&low| sides[1..].iter().map(move |&up| (low, up))) {
            let (mut bounded, mut ranged) = (Model::default(), Model::default());
            bounded.add_column(Column::continuous(0.0, lower, upper)).unwrap();
            ranged.add_column(Column::continuous(0.0, -INFINITY, INFINITY)).unwrap();
            ranged.add_row(lower, Affine::column(0), upper).unwrap();
            for read in [round_trip(&bounded), round_trip(&ranged)] {
                for value in (-3..=3).map(f64::from) {
                    let is_inside = (lower..=upper).contains(&value);
                    assert_eq!(read.is_feasible(&[value]).unwrap(), is_inside, "{lower} {value} {upper}");
                }
            }
        }
    }

    #[test]
    fn a_linear_part_keeps_its_value_at_binary_points() {
        let mut model = Model::default();
        for (lower, upper) in [(0.0, 1.0), (-0.5, 1.5), (1.0, 1.0), (0.0, 0.0)] {
            model.add_column(Column::integer(0.0, lower, upper)).unwrap();
        }
        let linear = Affine::new([(0, 3.0), (1, -2.0), (2, -1.0), (3, -50.0)], 3.5);
        let mut cone = Cone::ordinary(Affine::constant(9.0));
        cone.add_linear(&linear);
        model.add_cone(cone).unwrap();
        let read = round_trip(&model);
        for point in [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]].map(|[a, b]| [a, b, 1.0, 0.0]) {
            assert!((read.cones[0].norm(&point).powi(2) - linear.value(&point)).abs() < 1e-12);
        }
    }

    #[test]
    fn another_power_is_refused_before_anything_is_written() {
        let (mut model, mut file) = (Model::default(), Vec::new());
        let x = model.add_column(Column::binary(0.0)).unwrap();
        let mut cone = Cone::ordinary(Affine::constant(2.0));
        cone.add_linear(&Affine::column(x)).set_power(0.25).unwrap();
        model.add_cone(cone).unwrap();
        assert!(matches!(model.write_cbf(&mut file), Err(Error::Unsupported(_))) && file.is_empty());
    }

    #[test]
    fn an_empty_model_comes_back_and_a_full_sink_is_an_error() {
        assert!(round_trip(&Model::default()).columns.is_empty());
        assert!(matches!(Model::default().write_cbf([0; 4].as_mut_slice()), Err(Error::Io(_))));
    }
}
