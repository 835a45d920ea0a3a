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
    /// Its operands are this part of `Graph::operands`.
    Sum(Range<usize>),
    Scaled(f64, Id),
    Product(Id, Id),
    Power(Id, f64),
    Abs(Id),
    /// Its operands are this part of `Graph::operands`.
    Max(Range<usize>),
    /// An operation that `fold` turns into one of the others, or refuses.
    Open(Box<Pending>),
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    pub operands: Vec<Id>,
    defined: FxHashMap<usize, Id>,
}

/// An operator that waits for its operands, or to know which of them are constant.
#[derive(Clone)]
pub(super) struct Pending {
    operator: Operator,
    /// Where its operands start and end: on the stack of operands, or in a node among `Graph::operands`.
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
                let Range { start, end } = last.operands;
                let id = self.apply(last, &operands[start..end], input)?;
                operands.truncate(start);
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
        let root = if let [only] = parts[..] { only } else { self.add_list(Node::Sum, &parts) };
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
            Some(&root) => Node::Shared(root),
            None if index < header.variables => Node::Variable(index),
            None => {
                return Err(
                    input.malformed(format!("variable {index} does not exist, or is not yet defined"))
                );
            }
        };
        Ok(self.add(node))
    }

    fn add_list(&mut self, node: impl FnOnce(Range<usize>) -> Node, operands: &[Id]) -> Id {
        let start = self.operands.len();
        self.operands.extend(operands);
        self.add(node(start..self.operands.len()))
    }

    fn apply(&mut self, pending: Pending, operands: &[Id], input: &Input) -> Result<Id> {
        Ok(match (pending.operator, operands) {
            (Operator::Plus | Operator::Sum, _) => self.add_list(Node::Sum, operands),
            (Operator::Minus, &[first, second]) => {
                let negated = self.add(Node::Scaled(-1.0, second));
                self.add_list(Node::Sum, &[first, negated])
            }
            (Operator::Times, &[first, second]) => self.add(Node::Product(first, second)),
            (Operator::Negate, &[only]) => self.add(Node::Scaled(-1.0, only)),
            (Operator::Abs, &[only]) => self.add(Node::Abs(only)),
            (Operator::Min | Operator::Max, []) => {
                return Err(input.malformed_at(pending.place, "this operator has no operands"));
            }
            (Operator::Max, _) => self.add_list(Node::Max, operands),
            (Operator::Min, _) => {
                let negated: Vec<_> = operands.iter().map(|&id| self.add(Node::Scaled(-1.0, id))).collect();
                let largest = self.add_list(Node::Max, &negated);
                self.add(Node::Scaled(-1.0, largest))
            }
            (Operator::Other(name), _) => return Err(input.unsupported_at(pending.place, name)),
            _ => self.add_list(|operands| Node::Open(Box::new(Pending { operands, ..pending })), operands),
        })
    }

    /// How often the nodes from this one on use a variable.
    pub fn uses_of_variables(&self, first: Id) -> usize {
        self.nodes[first..].iter().filter(|node| matches!(node, Node::Variable(_))).count()
    }

    /// Evaluates all that is constant. That includes a variable with equal bounds, which is how JuMP writes a parameter.
    /// Bounds may come last in a file, so this waits for its end.
    pub fn fold(&mut self, bounds: &[(f64, f64)], input: &Input) -> Result<()> {
        for id in 0..self.nodes.len() {
            let constants =
                |range: &Range<usize>| self.operands[range.clone()].iter().map(|&id| self.constant(id));
            let value = match self.nodes[id].clone() {
                Node::Variable(index) => (bounds[index].0 == bounds[index].1).then_some(bounds[index].0),
                Node::Shared(inner) => self.constant(inner),
                Node::Sum(range) => constants(&range).sum(),
                Node::Max(range) => {
                    constants(&range).try_fold(f64::NEG_INFINITY, |most, it| Some(most.max(it?)))
                }
                Node::Scaled(factor, inner) => self.constant(inner).map(|value| factor * value),
                Node::Abs(inner) => self.constant(inner).map(f64::abs),
                Node::Product(first, second) => {
                    self.nodes[id] = self.product(first, second);
                    continue;
                }
                Node::Open(pending) => {
                    self.nodes[id] = self.close(&pending, input)?;
                    continue;
                }
                Node::Constant(_) | Node::Power(..) => continue,
            };
            if let Some(value) = value {
                self.nodes[id] = Node::Constant(value);
            }
        }
        Ok(())
    }

    fn close(&mut self, Pending { operator, operands, place }: &Pending, input: &Input) -> Result<Node> {
        let (first, last) = (self.operands[operands.start], self.operands[operands.end - 1]);
        let node = match (operator, self.constant(first), self.constant(last)) {
            (Operator::Divide, _, Some(0.0)) => {
                return Err(input.malformed_at(*place, "this divides by zero"));
            }
            (Operator::Divide, Some(first), Some(last)) => Node::Constant(first / last),
            (Operator::Divide, ..) => {
                let inverse = self.add(self.power(last, -1.0));
                self.product(first, inverse)
            }
            (Operator::Square, ..) => self.power(first, 2.0),
            (Operator::Root, ..) => self.power(first, 0.5),
            (Operator::Function(_, function), Some(argument), _) => Node::Constant(function(argument)),
            (Operator::Function(name, _), ..) => {
                return Err(input.unsupported_at(*place, &format!("the function {name}")));
            }
            (_, _, Some(exponent)) => self.power(first, exponent),
            _ => return Err(input.unsupported_at(*place, "a variable in an exponent")),
        };
        match node {
            Node::Constant(value) if !value.is_finite() => {
                Err(input.malformed_at(*place, format!("this operator gives {value} for its constants")))
            }
            _ => Ok(node),
        }
    }

    fn product(&self, first: Id, second: Id) -> Node {
        match (self.constant(first), self.constant(second)) {
            (Some(first), Some(second)) => Node::Constant(first * second),
            (Some(factor), None) => Node::Scaled(factor, second),
            (None, Some(factor)) => Node::Scaled(factor, first),
            (None, None) => Node::Product(first, second),
        }
    }

    fn power(&self, base: Id, exponent: f64) -> Node {
        match (self.constant(base), exponent) {
            (Some(value), _) => Node::Constant(value.powf(exponent)),
            (None, 0.0) => Node::Constant(1.0),
            (None, 1.0) => Node::Scaled(1.0, base),
            (None, _) => Node::Power(base, exponent),
        }
    }
}

/// Reads an operator after its key. Its operands will lie on the stack from `start` on.
fn read_operator(input: &mut Input, start: usize) -> Result<Pending> {
    use Operator::{
        Abs, Divide, Function, Max, Min, Minus, Negate, Other, Plus, Power, Root, Square, Sum, Times,
    };
    let (place, code) = (input.place(), input.count("the code of an operator")?);
    let operator =
        Operator::of(code).ok_or_else(|| input.malformed(format!("there is no operator o{code}")))?;
    let count = match operator {
        Plus | Minus | Times | Divide | Power => 2,
        Negate | Square | Root | Abs | Function(..) => 1,
        Sum | Min | Max => input.entry().and_then(|()| input.count("the number of operands"))?,
        // How many operands it has does not matter, since it is refused.
        Other(_) => 0,
    };
    Ok(Pending { operator, operands: start..start.saturating_add(count), place })
}
