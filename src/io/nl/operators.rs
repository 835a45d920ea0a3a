//! The operators of NL, by their codes.

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Plus,
    Minus,
    Times,
    Divide,
    Power,
    Negate,
    Square,
    Root,
    Abs,
    /// The number of operands follows each of these three.
    Sum,
    Min,
    Max,
    /// No cone has it, but it may be applied to a constant.
    Function(&'static str, fn(f64) -> f64),
    Other(&'static str),
}

impl Operator {
    pub fn of(code: usize) -> Option<Self> {
        use Operator::{Function, Other};
        Some(match code {
            0 => Self::Plus,
            1 => Self::Minus,
            2 => Self::Times,
            3 => Self::Divide,
            5 | 76 | 78 => Self::Power,
            11 => Self::Min,
            12 => Self::Max,
            15 => Self::Abs,
            16 => Self::Negate,
            39 => Self::Root,
            54 => Self::Sum,
            77 => Self::Square,
            13 => Function("floor", f64::floor),
            14 => Function("ceil", f64::ceil),
            37 => Function("tanh", f64::tanh),
            38 => Function("tan", f64::tan),
            40 => Function("sinh", f64::sinh),
            41 => Function("sin", f64::sin),
            42 => Function("log10", f64::log10),
            43 => Function("log", f64::ln),
            44 => Function("exp", f64::exp),
            45 => Function("cosh", f64::cosh),
            46 => Function("cos", f64::cos),
            47 => Function("atanh", f64::atanh),
            49 => Function("atan", f64::atan),
            50 => Function("asinh", f64::asinh),
            51 => Function("asin", f64::asin),
            52 => Function("acosh", f64::acosh),
            53 => Function("acos", f64::acos),
            4 => Other("the operator mod"),
            6 => Other("the operator less"),
            20 | 21 | 34 | 70..=73 => Other("a logical operator"),
            22..=24 | 28..=30 => Other("a comparison within an expression"),
            35 | 65 => Other("if-then-else"),
            48 => Other("the function atan2"),
            55 => Other("the operator div"),
            56 => Other("the function precision"),
            57 => Other("the function round"),
            58 => Other("the function trunc"),
            59..=63 | 66..=69 => Other("a counting operator"),
            64 => Other("a piecewise-linear term"),
            74 | 75 => Other("the operator alldiff"),
            _ => return None,
        })
    }
}
