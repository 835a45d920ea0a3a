//! A pair of doubles as a number that Clarabel can compute with. The arithmetic is that of the crate `qd`.
//!
//! Linear and quadratic cones need only the four operations and the square root. Clarabel's trait asks for all
//! functions of a float, so the others are those of the leading double.

use std::fmt;
use std::num::FpCategory;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign};

use num_traits::{Float, FloatConst, FromPrimitive, Num, NumCast, One, ToPrimitive, Zero};
use qd::Quad;

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Quadruple(Quad);

impl Quadruple {
    pub fn of(value: f64) -> Self {
        Self(Quad(value, 0.0))
    }

    fn leading(self) -> f64 {
        self.0.0
    }
}

macro_rules! operations {
    ($($trait:ident $name:ident, $assigning_trait:ident $assigning:ident = $by:path;)+) => {$(
        impl $trait for Quadruple {
            type Output = Self;
            #[inline]
            fn $name(self, other: Self) -> Self {
                let result = $by(self.0, other.0);
                // An infinite result leaves NaN in the pair.
                if result.0.is_nan() { Self::of(self.leading().$name(other.leading())) } else { Self(result) }
            }
        }

        impl $assigning_trait for Quadruple {
            #[inline]
            fn $assigning(&mut self, other: Self) {
                *self = self.$name(other);
            }
        }
    )+};
}

operations! {
    Add add, AddAssign add_assign = Quad::add_accurate;
    Sub sub, SubAssign sub_assign = Quad::sub_accurate;
    Mul mul, MulAssign mul_assign = Quad::mul;
    Div div, DivAssign div_assign = Quad::div;
    Rem rem, RemAssign rem_assign = Rem::rem;
}

macro_rules! as_for_doubles {
    (constants of $trait:ident: $($name:ident)+) => {$(fn $name() -> Self { Self::of(<f64 as $trait>::$name()) })+};
    (tests: $($name:ident)+) => {$(fn $name(self) -> bool { self.leading().$name() })+};
    (unary: $($name:ident)+) => {$(fn $name(self) -> Self { Self::of(self.leading().$name()) })+};
    (binary: $($name:ident)+) => {$(
        fn $name(self, other: Self) -> Self { Self::of(Float::$name(self.leading(), other.leading())) }
    )+};
}

#[rustfmt::skip]
impl Float for Quadruple {
    as_for_doubles!(constants of Float: nan infinity neg_infinity neg_zero min_value min_positive_value max_value);
    as_for_doubles!(tests: is_nan is_infinite is_finite is_normal is_sign_positive is_sign_negative);
    as_for_doubles!(unary: floor ceil round trunc fract signum exp exp2 exp_m1 ln log2 log10 ln_1p cbrt);
    as_for_doubles!(unary: sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);
    as_for_doubles!(binary: powf log abs_sub hypot atan2);

    fn epsilon() -> Self { Self(Quad::EPSILON) }
    fn abs(self) -> Self { if self.leading() < 0.0 { -self } else { self } }
    fn max(self, other: Self) -> Self { if self < other || self.is_nan() { other } else { self } }
    fn min(self, other: Self) -> Self { if other < self || self.is_nan() { other } else { self } }
    fn recip(self) -> Self { Self::one() / self }
    fn sqrt(self) -> Self { Self(self.0.sqrt()) }
    fn mul_add(self, factor: Self, summand: Self) -> Self { self * factor + summand }
    fn powi(self, power: i32) -> Self {
        num_traits::pow(if power < 0 { self.recip() } else { self }, power.unsigned_abs() as usize)
    }
    fn sin_cos(self) -> (Self, Self) { (self.sin(), self.cos()) }
    fn classify(self) -> FpCategory { self.leading().classify() }
    fn integer_decode(self) -> (u64, i16, i8) { self.leading().integer_decode() }
}

impl FloatConst for Quadruple {
    as_for_doubles!(constants of FloatConst: E PI LN_2 LN_10 LOG2_E LOG10_E FRAC_1_PI FRAC_2_PI FRAC_2_SQRT_PI);
    as_for_doubles!(constants of FloatConst: FRAC_PI_2 FRAC_PI_3 FRAC_PI_4 FRAC_PI_6 FRAC_PI_8);

    fn SQRT_2() -> Self {
        Self::of(2.0).sqrt()
    }

    fn FRAC_1_SQRT_2() -> Self {
        Self::of(0.5).sqrt()
    }
}

#[rustfmt::skip]
mod conversions {
    use super::*;

    impl Neg for Quadruple { type Output = Self; fn neg(self) -> Self { Self(-self.0) } }
    impl Default for Quadruple { fn default() -> Self { Self::zero() } }
    impl One for Quadruple { fn one() -> Self { Self::of(1.0) } }
    impl Zero for Quadruple {
        fn zero() -> Self { Self::of(0.0) }
        fn is_zero(&self) -> bool { self.leading() == 0.0 }
    }
    impl Num for Quadruple {
        type FromStrRadixErr = num_traits::ParseFloatError;
        fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
            f64::from_str_radix(text, radix).map(Self::of)
        }
    }
    impl NumCast for Quadruple { fn from<T: ToPrimitive>(value: T) -> Option<Self> { value.to_f64().map(Self::of) } }
    impl FromPrimitive for Quadruple {
        fn from_i64(value: i64) -> Option<Self> { Self::from_f64(value as f64) }
        fn from_u64(value: u64) -> Option<Self> { Self::from_f64(value as f64) }
        fn from_f64(value: f64) -> Option<Self> { Some(Self::of(value)) }
    }
    impl ToPrimitive for Quadruple {
        fn to_i64(&self) -> Option<i64> { self.leading().to_i64() }
        fn to_u64(&self) -> Option<u64> { self.leading().to_u64() }
        fn to_f64(&self) -> Option<f64> { Some(self.leading()) }
    }
    impl fmt::Display for Quadruple {
        fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result { fmt::Display::fmt(&self.leading(), out) }
    }
    impl fmt::LowerExp for Quadruple {
        fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result { fmt::LowerExp::fmt(&self.leading(), out) }
    }
}

#[cfg(test)]
mod tests {
    use num_traits::Float;

    use super::Quadruple;

    #[test]
    fn it_has_thirty_digits() {
        let [one, two, three] = [1.0, 2.0, 3.0].map(Quadruple::of);
        let tiny = Quadruple::of(1e-25);
        assert_eq!((one + tiny) - one, tiny);
        assert!((one / three * three - one).abs() < Quadruple::of(1e-30));
        assert!((two.sqrt().powi(2) - two).abs() < Quadruple::of(1e-30));
        assert!(one / Quadruple::of(0.0) > Quadruple::max_value());
    }
}
