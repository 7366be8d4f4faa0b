//! The operations that formulas are made of, on numbers.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unary {
    Negate,
    Square,
    Exp,
    Ln,
    Sqrt,
    Abs,
    Tanh,
    Sin,
    Cos,
    Floor,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    /// The remainder of a division, with the sign of the divisor.
    Modulo,
    Less,
    AtMost,
    Equal,
}

impl Unary {
    #[inline]
    pub(super) fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Square => x * x,
            Self::Exp => libm::exp(x),
            Self::Ln => libm::log(x),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Tanh => libm::tanh(x),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Floor => x.floor(),
        }
    }

    /// The cheapest operations get loops of their own, which run in vector lanes.
    pub(super) fn apply_to_each(self, values: &mut [f64]) {
        match self {
            Self::Negate => values.iter_mut().for_each(|x| *x = -*x),
            Self::Square => values.iter_mut().for_each(|x| *x *= *x),
            _ => values.iter_mut().for_each(|x| *x = self.apply(*x)),
        }
    }
}

impl Binary {
    /// NaN in either operand gives NaN, also where IEEE 754 would hide it.
    #[inline]
    pub(super) fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            _ if x.is_nan() || y.is_nan() => f64::NAN,
            // These common powers are within one and a half last digits, and far faster.
            Self::Power if y == 3.0 => x * x * x,
            Self::Power if y == 4.0 => (x * x) * (x * x),
            Self::Power => libm::pow(x, y),
            Self::Min => std::cmp::min_by(x, y, f64::total_cmp),
            Self::Max => std::cmp::max_by(x, y, f64::total_cmp),
            // Adding 0 turns a remainder of -0 into 0.
            Self::Modulo => match x % y + 0.0 {
                rest if rest != 0.0 && (rest < 0.0) != (y < 0.0) => rest + y,
                rest => rest,
            },
            Self::Less => f64::from(x < y),
            Self::AtMost => f64::from(x <= y),
            Self::Equal => f64::from(x == y),
        }
    }

    pub(super) fn apply_to_each(self, values: &mut [f64], others: &[f64]) {
        let pairs = values.iter_mut().zip(others);
        match self {
            Self::Add => pairs.for_each(|(x, y)| *x += y),
            Self::Subtract => pairs.for_each(|(x, y)| *x -= y),
            Self::Multiply => pairs.for_each(|(x, y)| *x *= y),
            Self::Divide => pairs.for_each(|(x, y)| *x /= y),
            _ => pairs.for_each(|(x, y)| *x = self.apply(*x, *y)),
        }
    }
}
