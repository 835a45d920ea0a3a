//! Formulas with their own arithmetic, and models of them as NL files.

use std::fmt::{self, Display, Formatter};
use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Debug, Clone)]
pub(super) enum Formula {
    Number(f64),
    Variable(usize),
    /// By its code in NL.
    Operator(u8, Vec<Formula>),
}

use Formula::{Number, Operator, Variable};

macro_rules! arithmetic {
    ($($name:ident $method:ident $code:literal),+) => {$(
        impl<T: Into<Formula>> $name<T> for Formula {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                Operator($code, vec![self, other.into()])
            }
        }
        impl $name<Formula> for f64 {
            type Output = Formula;
            fn $method(self, other: Formula) -> Formula {
                Operator($code, vec![self.into(), other])
            }
        }
    )+};
}
arithmetic!(Add add 0, Sub sub 1, Mul mul 2, Div div 3);

impl From<f64> for Formula {
    fn from(number: f64) -> Self {
        Number(number)
    }
}

impl Neg for Formula {
    type Output = Self;
    fn neg(self) -> Self {
        Operator(16, vec![self])
    }
}

pub(super) fn x(index: usize) -> Formula {
    Variable(index)
}

impl Formula {
    pub fn pow(self, exponent: impl Into<Self>) -> Self {
        Operator(5, vec![self, exponent.into()])
    }

    pub fn sqrt(self) -> Self {
        Operator(39, vec![self])
    }

    pub fn abs(self) -> Self {
        Operator(15, vec![self])
    }

    pub fn ln(self) -> Self {
        Operator(43, vec![self])
    }

    pub fn min(self, other: impl Into<Self>) -> Self {
        Operator(11, vec![self, other.into()])
    }

    pub fn max(self, other: impl Into<Self>) -> Self {
        Operator(12, vec![self, other.into()])
    }

    /// None where a part is undefined.
    pub fn at(&self, point: &[f64]) -> Option<f64> {
        let value = match self {
            Number(number) => *number,
            Variable(index) => point[*index],
            Operator(code, operands) => {
                let (a, b) = (operands[0].at(point)?, operands.get(1).map_or(Some(0.0), |it| it.at(point))?);
                match code {
                    0 => a + b,
                    1 => a - b,
                    2 => a * b,
                    3 => a / b,
                    5 => a.powf(b),
                    11 => a.min(b),
                    12 => a.max(b),
                    15 => a.abs(),
                    16 => -a,
                    39 => a.sqrt(),
                    _ => a.ln(),
                }
            }
        };
        value.is_finite().then_some(value)
    }

    fn as_nl(&self) -> String {
        match self {
            Number(number) => format!("n{number}\n"),
            Variable(index) => format!("v{index}\n"),
            Operator(code, operands) => {
                let count = if matches!(code, 11 | 12) { "2\n" } else { "" };
                format!("o{code}\n{count}{}", operands.iter().map(Self::as_nl).collect::<String>())
            }
        }
    }
}

/// Minimises the objective. Each constraint has its lower and its upper side.
#[derive(Debug, Clone)]
pub(super) struct Problem {
    pub bounds: Vec<(f64, f64)>,
    /// So many of the last variables are integers.
    pub integers: usize,
    pub objective: Formula,
    pub constraints: Vec<(f64, Formula, f64)>,
}

/// As an NL file.
impl Display for Problem {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let (width, height, integers) = (self.bounds.len(), self.constraints.len(), self.integers);
        let mut text =
            format!("g3 1 1 0 # test\n{width} {height} 1 0 0\n{height} 1\n0 0\n{width} {width} {width}\n");
        text += &format!("0 0 0 1\n0 0 {integers} 0 0\n0 0\n0 0\n0 0 0 0 0\n");
        text.extend(self.constraints.iter().enumerate().map(|(row, it)| format!("C{row}\n{}", it.1.as_nl())));
        text += &format!("O0 0\n{}r\n", self.objective.as_nl());
        text.extend(self.constraints.iter().map(|it| format!("0 {} {}\n", it.0, it.2)));
        text += "b\n";
        text.extend(self.bounds.iter().map(|it| format!("0 {} {}\n", it.0, it.1)));
        out.write_str(&text)
    }
}

impl Problem {
    /// All whole points within the bounds.
    pub fn points(&self) -> Vec<Vec<f64>> {
        self.bounds.iter().fold(vec![Vec::new()], |points, &(lower, upper)| {
            let longer = |value| points.iter().map(move |point| [&point[..], &[f64::from(value)]].concat());
            (lower as i32..=upper as i32).flat_map(longer).collect()
        })
    }

    /// The objective at a solution.
    pub fn value(&self, point: &[f64]) -> Option<f64> {
        let holds =
            |it: &(f64, Formula, f64)| it.1.at(point).is_some_and(|value| (it.0..=it.2).contains(&value));
        self.objective.at(point).filter(|_| self.constraints.iter().all(holds))
    }
}
