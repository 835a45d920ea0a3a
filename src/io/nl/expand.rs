//! Writes a node of the graph out, as a linear part and a sum of products and powers.

use std::collections::BTreeMap;

use super::graph::{Graph, Id, Node};
use crate::cone::{Affine, add_cancelling};
use crate::io::draft::MAX_FACTORS;
use crate::model::Expression;
use crate::tolerance::INFINITE;

/// The deepest nesting of all but sums. The limit bounds the recursion, here and wherever an expression is read.
const MAX_DEPTH: usize = 30;
/// Defined variables and products of sums let a short file state a huge model. Writing it out may take this many
/// steps, each of which keeps about one coefficient, and `STEPS_PER_NODE` more for each node that the file has.
const FREE_STEPS: usize = 20_000_000;
const STEPS_PER_NODE: usize = 50;
/// A product or a power takes the memory of about this many coefficients.
const STEPS_PER_PRODUCT: usize = 16;

/// Why an expression is not written out.
pub(super) type Refusal = &'static str;

#[derive(Default)]
pub(super) struct Expanded {
    pub linear: Vec<(usize, f64)>,
    pub constant: f64,
    pub nonlinear: Vec<(f64, Expression)>,
}

impl Expanded {
    pub fn into_expression(self) -> Expression {
        let (affine, mut summands) =
            (Expression::Affine(Affine::new(self.linear, self.constant)), self.nonlinear);
        if summands.is_empty() {
            return affine;
        }
        summands.push((1.0, affine));
        Expression::Sum(summands, 0.0)
    }
}

pub(super) struct Expander<'a> {
    graph: &'a Graph,
    steps_left: usize,
}

impl<'a> Expander<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            steps_left: FREE_STEPS.saturating_add(STEPS_PER_NODE.saturating_mul(graph.nodes.len())),
        }
    }

    pub fn constraint(&mut self, root: Id) -> Result<Expanded, Refusal> {
        self.sum(root, 0, true)
    }

    pub fn objective(&mut self, root: Id) -> Result<Expanded, Refusal> {
        self.sum(root, 0, false)
    }

    fn spend(&mut self, steps: usize) -> Result<(), Refusal> {
        let left = self.steps_left.checked_sub(steps);
        self.steps_left = left.ok_or("it is too large once it is multiplied out")?;
        Ok(())
    }

    /// Passes factors down through sums. A defined variable waits until all its uses have added theirs, which they have
    /// once every later one is done, so it is visited once.
    fn sum(&mut self, root: Id, depth: usize, may_keep_product: bool) -> Result<Expanded, Refusal> {
        if depth > MAX_DEPTH {
            return Err("its products, powers and functions are nested too deep");
        }
        let (mut sum, mut stack, mut shared) = (Expanded::default(), vec![(root, 1.0)], BTreeMap::new());
        while let Some((id, factor)) = stack.pop().or_else(|| shared.pop_last()) {
            self.spend(1)?;
            let factor = checked(factor)?;
            match self.graph.nodes[id].clone() {
                _ if factor == 0.0 => {}
                Node::Constant(value) => {
                    sum.constant = add_cancelling(sum.constant, checked(factor * value)?)
                }
                Node::Variable(column) => sum.linear.push((column, factor)),
                Node::Shared(inner) => *shared.entry(inner).or_default() += factor,
                Node::Sum(range) => {
                    stack.extend(self.graph.operands[range].iter().rev().map(|&id| (id, factor)))
                }
                Node::Scaled(value, inner) => stack.push((inner, factor * value)),
                Node::Product(..) => {
                    let (value, factors) = self.product(id, depth)?;
                    sum.nonlinear.push((checked(factor * value)?, Expression::Product(1.0, factors)));
                }
                Node::Power(base, exponent) => {
                    sum.nonlinear.push((factor, self.power(base, exponent, depth)?))
                }
                Node::Abs(inner) => {
                    sum.nonlinear.push((factor, Expression::Abs(Box::new(self.operand(inner, depth)?))))
                }
                Node::Max(range) => {
                    let operands = self.graph.operands[range].iter().map(|&id| self.operand(id, depth));
                    sum.nonlinear.push((factor, Expression::Max(operands.collect::<Result<_, _>>()?)));
                }
                Node::Open(_) => unreachable!("the graph is folded before it is written out"),
            }
        }
        self.multiply_out(&mut sum, may_keep_product)?;
        Ok(sum)
    }

    fn operand(&mut self, id: Id, depth: usize) -> Result<Expression, Refusal> {
        self.spend(STEPS_PER_PRODUCT)?;
        Ok(self.sum(id, depth + 1, true)?.into_expression())
    }

    fn power(&mut self, base: Id, exponent: f64, depth: usize) -> Result<Expression, Refusal> {
        Ok(Expression::Power(Box::new(self.operand(base, depth)?), exponent))
    }

    /// The constant and the other factors of nested products.
    fn product(&mut self, root: Id, depth: usize) -> Result<(f64, Vec<Expression>), Refusal> {
        self.spend(STEPS_PER_PRODUCT)?;
        let (mut constant, mut factors, mut stack) = (1.0, Vec::with_capacity(2), vec![root]);
        while let Some(id) = stack.pop() {
            self.spend(1)?;
            match self.graph.nodes[id] {
                Node::Shared(inner) => stack.push(inner),
                Node::Product(first, second) => stack.extend([second, first]),
                Node::Scaled(value, inner) => {
                    constant *= value;
                    stack.push(inner);
                }
                _ if factors.len() == MAX_FACTORS => {
                    return Err("it has a product of more than 100 factors");
                }
                Node::Variable(column) => factors.push(Expression::column(column)),
                Node::Power(base, exponent) => factors.push(self.power(base, exponent, depth)?),
                _ => factors.push(self.sum(id, depth + 1, false)?.into_expression()),
            }
        }
        Ok((constant, factors))
    }

    /// One product of two different sums may be the head of a cone, or stand in a geometric mean. Where it is neither, as
    /// in `Σ xᵢ (Σ Qᵢⱼ xⱼ)`, this replaces it by products of variables.
    fn multiply_out(&mut self, sum: &mut Expanded, may_keep_product: bool) -> Result<(), Refusal> {
        let mut products = sum.nonlinear.iter().filter_map(|term| different_sums(&term.1));
        match (products.next(), products.next()) {
            (None, _) => return Ok(()),
            (Some((first, second)), None) if may_keep_product && !hides_a_square(first, second) => {
                return Ok(());
            }
            _ => {}
        }
        let mut pairs: BTreeMap<[usize; 2], f64> = BTreeMap::new();
        for (factor, term) in std::mem::take(&mut sum.nonlinear) {
            let Some((first, second)) = different_sums(&term) else {
                sum.nonlinear.push((factor, term));
                continue;
            };
            for &(one, a) in &first.terms {
                let before = pairs.len();
                for &(other, b) in &second.terms {
                    let value = pairs.entry([one.min(other), one.max(other)]).or_default();
                    *value = add_cancelling(*value, factor * a * b);
                }
                self.spend(second.terms.len() + STEPS_PER_PRODUCT * (pairs.len() - before))?;
            }
            sum.linear.extend(first.scaled(factor * second.constant).terms);
            sum.linear.extend(second.scaled(factor * first.constant).terms);
            sum.constant = add_cancelling(sum.constant, factor * first.constant * second.constant);
        }
        sum.nonlinear.extend(pairs.into_iter().map(|([a, b], value)| (value, Expression::product_of(a, b))));
        Ok(())
    }
}

/// Constant factors multiply up, and an overflow would end as NaN.
fn checked(number: f64) -> Result<f64, Refusal> {
    (number.abs() < INFINITE).then_some(number).ok_or("its constants multiply to 1e20 or more")
}

/// The factors of a product of two linear expressions, unless it is a square or a product of two variables.
fn different_sums(term: &Expression) -> Option<(&Affine, &Affine)> {
    let Expression::Product(_, factors) = term else { return None };
    let [Expression::Affine(first), Expression::Affine(second)] = &factors[..] else { return None };
    (first != second && first.as_multiple().and(second.as_multiple()).is_none()).then_some((first, second))
}

/// Whether one factor has a single variable, which the other has too, as in `x (x + y)`.
fn hides_a_square(first: &Affine, second: &Affine) -> bool {
    let is_within =
        |one: &Affine, other: &Affine| matches!(one.terms[..], [(it, _)] if other.coefficient(it) != 0.0);
    is_within(first, second) || is_within(second, first)
}
