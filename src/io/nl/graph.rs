//! The expressions of a file as one graph, in which a defined variable is stored once however often it is used.
//!
//! Nothing here recurses, since some writers nest a sum of a million terms a million deep.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::header::Header;
use super::input::Input;
use super::operators::Operator;
use crate::error::Result;

/// The place of a node in its graph. Operands come before their operator.
pub(super) type Id = usize;

#[derive(Clone)]
pub(super) enum Node {
    Constant(f64),
    Variable(usize),
    /// A use of a defined variable. No other node is the operand of several.
    Shared(Id),
    /// Its operands are this part of `Graph::summands`.
    Sum(Range<usize>),
    Scaled(f64, Id),
    Product(Id, Id),
    /// The exponent is 2, ½ or −1.
    Power(Id, f64),
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    pub summands: Vec<Id>,
    defined: FxHashMap<usize, Id>,
}

/// An operator that waits for its operands.
struct Pending {
    operator: Operator,
    /// Where its operands start and end on the stack of operands.
    operands: Range<usize>,
    place: usize,
}

impl Graph {
    /// Reads one expression, which is written in prefix order.
    pub fn read(&mut self, input: &mut Input, header: &Header) -> Result<Id> {
        let (mut pending, mut operands) = (Vec::new(), Vec::new());
        loop {
            input.count_entry()?;
            match input.key()? {
                Some(b'o') => pending.push(read_operator(input, operands.len())?),
                Some(b'v') => {
                    let index = input.count("a variable")?;
                    operands.push(self.variable(index, input, header)?);
                }
                Some(key @ (b'n' | b's' | b'l')) => {
                    operands.push(self.add(Node::Constant(input.constant(key)?)))
                }
                Some(b'f' | b'h') => return Err(input.unsupported("an imported function")),
                _ => return Err(input.expected("an operator, a variable or a number")),
            }
            while let Some(last) = pending.pop_if(|last| last.operands.end == operands.len()) {
                let id = self.apply(&last, &operands[last.operands.clone()], input)?;
                operands.truncate(last.operands.start);
                operands.push(id);
            }
            if pending.is_empty() {
                return Ok(operands[0]);
            }
        }
    }

    /// Reads a `V` segment after its key: a linear part and an expression.
    pub fn read_definition(&mut self, input: &mut Input, header: &Header) -> Result<()> {
        let index = input.index("defined variable", header.variables.saturating_add(header.defined))?;
        if index < header.variables || self.defined.contains_key(&index) {
            return Err(input.malformed(format!("variable {index} exists already, and cannot be defined")));
        }
        let (count, _) = (input.count("the number of terms")?, input.count("where the variable is used")?);
        let mut parts = Vec::new();
        for _ in 0..count {
            input.entry()?;
            let index = input.count("a variable")?;
            let variable = self.variable(index, input, header)?;
            parts.push(self.add(Node::Scaled(input.coefficient()?, variable)));
        }
        parts.push(self.read(input, header)?);
        // Without a linear part, a product stays visible to the product that uses it.
        let root = if let [only] = parts[..] { only } else { self.sum(&parts) };
        self.defined.insert(index, root);
        Ok(())
    }

    fn add(&mut self, node: Node) -> Id {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn constant(&self, id: Id) -> Option<f64> {
        if let Node::Constant(value) = self.nodes[id] { Some(value) } else { None }
    }

    fn variable(&mut self, index: usize, input: &Input, header: &Header) -> Result<Id> {
        let node = match self.defined.get(&index) {
            Some(&root) => self.constant(root).map_or(Node::Shared(root), Node::Constant),
            None if index < header.variables => Node::Variable(index),
            None => {
                return Err(
                    input.malformed(format!("variable {index} does not exist, or is not yet defined"))
                );
            }
        };
        Ok(self.add(node))
    }

    fn apply(&mut self, pending: &Pending, operands: &[Id], input: &Input) -> Result<Id> {
        let refuse = |what: &str| input.unsupported_at(pending.place, what);
        let id = match (pending.operator, operands) {
            (Operator::Minus, &[first, second]) => {
                let negated = self.scaled(-1.0, second);
                self.sum(&[first, negated])
            }
            (Operator::Times, &[first, second]) => self.product(first, second),
            (Operator::Divide, &[first, second]) => match (self.constant(first), self.constant(second)) {
                (_, Some(0.0)) => return Err(input.malformed_at(pending.place, "this divides by zero")),
                (Some(first), Some(second)) => self.add(Node::Constant(first / second)),
                _ => {
                    let inverse = self.power(second, -1.0);
                    self.product(first, inverse)
                }
            },
            (Operator::Power, &[base, exponent]) => match self.constant(exponent) {
                Some(1.0) => base,
                Some(0.0) => self.add(Node::Constant(1.0)),
                Some(exponent @ (2.0 | 0.5 | -1.0)) => self.power(base, exponent),
                Some(exponent) if self.constant(base).is_some() => self.power(base, exponent),
                Some(exponent) => return Err(refuse(&format!("the power {exponent:?}"))),
                None => return Err(refuse("a variable in an exponent")),
            },
            (Operator::Negate, &[only]) => self.scaled(-1.0, only),
            (Operator::Square, &[only]) => self.power(only, 2.0),
            (Operator::Root, &[only]) => self.power(only, 0.5),
            (Operator::Function(name, function), &[only]) => {
                let argument = self.constant(only).ok_or_else(|| refuse(&format!("the function {name}")))?;
                self.add(Node::Constant(function(argument)))
            }
            (Operator::Other(name), _) => return Err(refuse(name)),
            _ => self.sum(operands),
        };
        match self.constant(id) {
            Some(value) if !value.is_finite() => {
                Err(input
                    .malformed_at(pending.place, format!("this operator gives {value} for its constants")))
            }
            _ => Ok(id),
        }
    }

    fn sum(&mut self, operands: &[Id]) -> Id {
        if let Some(value) = operands.iter().map(|&id| self.constant(id)).sum() {
            return self.add(Node::Constant(value));
        }
        let start = self.summands.len();
        self.summands.extend(operands);
        self.add(Node::Sum(start..self.summands.len()))
    }

    fn scaled(&mut self, factor: f64, id: Id) -> Id {
        self.add(self.constant(id).map_or(Node::Scaled(factor, id), |value| Node::Constant(factor * value)))
    }

    fn product(&mut self, first: Id, second: Id) -> Id {
        match (self.constant(first), self.constant(second)) {
            (Some(factor), _) => self.scaled(factor, second),
            (_, Some(factor)) => self.scaled(factor, first),
            _ => self.add(Node::Product(first, second)),
        }
    }

    fn power(&mut self, base: Id, exponent: f64) -> Id {
        let folded = self.constant(base).map(|value| Node::Constant(value.powf(exponent)));
        self.add(folded.unwrap_or(Node::Power(base, exponent)))
    }
}

/// Reads an operator after its key. Its operands will lie on the stack from `start` on.
fn read_operator(input: &mut Input, start: usize) -> Result<Pending> {
    use Operator::{Divide, Function, Minus, Negate, Other, Plus, Power, Root, Square, Sum, Times};
    let (place, code) = (input.place(), input.count("the code of an operator")?);
    let operator =
        Operator::of(code).ok_or_else(|| input.malformed(format!("there is no operator o{code}")))?;
    let count = match operator {
        Plus | Minus | Times | Divide | Power => 2,
        Negate | Square | Root | Function(..) => 1,
        Sum => input.entry().and_then(|()| input.count("the number of summands"))?,
        // How many operands it has does not matter, since it is refused.
        Other(_) => 0,
    };
    Ok(Pending { operator, operands: start..start.saturating_add(count), place })
}
