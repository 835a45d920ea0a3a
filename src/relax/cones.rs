//! Reads a model's cones as `√v ≤ limit` or `v ≤ limit`, and finds those that are terms of the objective.

use super::offer::Refusal;
use super::range::Range;
use crate::cone::{Affine, ConeStructure, DenseSquares, Head, Literal};
use crate::detect::{Problem, multiple_of_literal};
use crate::model::Model;
use crate::tolerance::DERIVED_BOUND;

/// A ratio's bounds and reduced costs lose the factor between its least and its largest denominator.
const WIDEST_DENOMINATOR: f64 = 100.0;

/// A column that takes the least value that a cone allows, and so is no variable.
#[derive(Debug, Clone, Copy)]
pub(super) struct FreeHead {
    pub column: usize,
    pub cone: usize,
}

/// A cone as `√v ≤ limit`, or as `v ≤ limit` if it has no range.
#[derive(Debug)]
pub(super) struct Limited {
    /// `v` is the sum of `linear` and of the squares, of which a matrix may hold the long ones.
    pub linear: Affine,
    pub squares: Vec<Affine>,
    pub dense: Option<DenseSquares>,
    pub limit: Affine,
    pub root: Option<Range>,
    /// The cost of one unit of `v` or `√v`, if the cone is a term of the objective.
    pub cost: Option<f64>,
}

/// The objective `offset + v / denominator`, for the body `v` of the one cone with a cost.
#[derive(Debug)]
pub(super) struct Ratio {
    pub offset: f64,
    pub denominator: Affine,
    /// The least and the largest denominator. Both are positive.
    pub range: (f64, f64),
}

#[derive(Debug)]
pub(super) struct Cones {
    pub limited: Vec<Limited>,
    pub free_heads: Vec<FreeHead>,
    /// To be minimised. The free heads are replaced by the rest of their limits.
    pub objective: Affine,
    /// If there is one, `objective` is zero.
    pub ratio: Option<Ratio>,
}

struct Reader<'a> {
    model: &'a Model,
    bounds: &'a [(f64, f64)],
    /// How often each column occurs in rows and cones.
    uses: Vec<u32>,
    /// The number of columns with a cost.
    costs: usize,
}

impl Cones {
    /// `switch_of` gives the literal of each column that is a switched amount of the program. Fails with the reason why a
    /// cone does not fit, or once there are more than `most` of them.
    pub fn new(
        model: &Model,
        bounds: &[(f64, f64)],
        cones: &[&ConeStructure],
        switch_of: impl Fn(usize) -> Option<Literal>,
        most: usize,
    ) -> Result<Self, Refusal> {
        let mut uses = vec![0; model.columns.len()];
        let in_cones = cones.iter().flat_map(|cone| cone.squared_forms().chain(cone.head.forms()));
        let literals = cones.iter().flat_map(|cone| &cone.literals).map(|literal| literal.column);
        let forms = model.rows.iter().map(|row| &row.form).chain(in_cones);
        forms.flat_map(Affine::columns).chain(literals).for_each(|column| uses[column] += 1);
        let objective = model.cost_form().scaled(model.sense.sign());
        let reader = Reader { model, bounds, uses, costs: objective.terms.len() };

        let (mut this, mut separable) =
            (Self { limited: Vec::new(), free_heads: Vec::new(), objective, ratio: None }, Vec::new());
        for (index, cone) in cones.iter().enumerate() {
            if let Some((column, square)) = reader.separable_cost(cone, &switch_of) {
                this.free_heads.push(FreeHead { column, cone: index });
                separable.push(square);
                continue;
            }
            let refusal = |reason: &str| {
                let columns =
                    cone.head.forms().chain(&cone.squares).flat_map(Affine::columns).take(1).collect();
                Refusal { reason: reason.into(), columns, is_row: false }
            };
            if this.limited.len() == most {
                return Err(refusal("it has too many cones"));
            }
            if let Some((column, ratio)) = reader.ratio(cone) {
                let (linear, squares, limit) = (cone.sum_form(), cone.squares.clone(), Affine::default());
                this.limited.push(Limited {
                    linear,
                    squares,
                    dense: None,
                    limit,
                    root: None,
                    cost: Some(1.0),
                });
                this.free_heads.push(FreeHead { column, cone: index });
                (this.objective, this.ratio) = (Affine::default(), Some(ratio));
                continue;
            }
            let capped = reader.capped(cone);
            this.free_heads.extend(capped.iter().map(|it| FreeHead { column: it.1, cone: index }));
            let (limited, head) =
                reader.limited(cone, capped.as_ref().map_or(&cone.head, |it| &it.0)).map_err(refusal)?;
            if let Some((column, cost)) = head.zip(limited.cost) {
                this.objective = this.objective.plus(-cost, &limited.limit);
                this.free_heads.push(FreeHead { column, cone: index });
            }
            this.limited.push(limited);
        }
        if !separable.is_empty() {
            let (linear, limit) = Default::default();
            this.limited.push(Limited {
                linear,
                squares: separable,
                dense: None,
                limit,
                root: None,
                cost: Some(1.0),
            });
        }
        let mut is_head = vec![false; model.columns.len()];
        this.free_heads.iter().for_each(|head| is_head[head.column] = true);
        this.objective.terms.retain(|term| !is_head[term.0]);
        Ok(this)
    }

    /// For a solver that knows neither matrices nor ratios.
    pub fn plain(self) -> Result<Self, Refusal> {
        match () {
            () if self.limited.iter().any(|cone| cone.dense.is_some()) => {
                Err("a cone is a large matrix".into())
            }
            () if self.ratio.is_some() => Err("its objective is a ratio".into()),
            () => Ok(self),
        }
    }

    /// `√v` of each cone at a solution, or zero for one without a root.
    pub fn roots_at(&self, solution: &[f64]) -> Vec<f64> {
        let root = |cone: &Limited| {
            let squares = cone.squares.iter().map(|square| square.value(solution).powi(2));
            let squares = squares.chain(cone.dense.iter().map(|dense| dense.norm(solution).powi(2)));
            (cone.linear.value(solution) + squares.sum::<f64>()).max(0.0).sqrt()
        };
        self.limited.iter().map(|cone| cone.root.map_or(0.0, |_| root(cone))).collect()
    }

    /// Makes a solver's point one of the model: the integers rounded, and each free head as small as its cone allows.
    pub fn finish(&self, problem: &Problem, point: &mut [f64]) {
        let integers = problem.model.columns.iter().zip(&mut *point).filter(|it| it.0.integer);
        integers.for_each(|it| *it.1 = it.1.round());
        for head in &self.free_heads {
            let cone = &problem.copies.cones[head.cone];
            let ((w, z), norm) = (cone.head.factors(), cone.norm(point));
            let (w, z) = if z.coefficient(head.column) != 0.0 { (w, z) } else { (z, w) };
            let needed =
                if cone.head.is_rotated() && norm > 0.0 { norm * norm / w.value(point) } else { norm };
            point[head.column] += (needed - z.value(point)) / z.coefficient(head.column);
        }
        problem.restore_copies(point);
    }
}

impl Reader<'_> {
    /// For `y² ≤ k v`, or `y² ≤ k v x` with the switch `x` of `y`, where `v` has a cost and occurs nowhere else: `v`, and
    /// the square that its cost amounts to.
    fn separable_cost(
        &self,
        cone: &ConeStructure,
        switch_of: impl Fn(usize) -> Option<Literal>,
    ) -> Option<(usize, Affine)> {
        let (Head::Rotated(w, z), [square]) = (&cone.head, &cone.squares[..]) else { return None };
        let [(amount, _)] = square.terms[..] else { return None };
        if !cone.shape.is_sqrt() || !cone.literals.is_empty() || cone.constant != 0.0 {
            return None;
        }
        [(w, z), (z, w)].into_iter().find_map(|(w, z)| {
            let switched = multiple_of_literal(w, self.model)
                .filter(|it| square.constant == 0.0 && switch_of(amount) == Some(it.0));
            let factor = if w.is_constant() { w.constant } else { switched?.1 };
            let [(head, value)] = z.terms[..] else { return None };
            let (own, cost) =
                (self.model.columns[head], self.model.sense.sign() * self.model.columns[head].cost);
            let is_free =
                !own.integer && self.uses[head] == 1 && own.lower <= 0.0 && own.upper == f64::INFINITY;
            (is_free && z.constant == 0.0 && factor > 0.0 && value > 0.0 && cost >= 0.0)
                .then(|| (head, square.scaled((cost / (factor * value)).sqrt())))
        })
    }

    /// For `‖y‖² ≤ t w` with a positive `w`, where `t` is the whole objective and occurs nowhere else: `t`, and its ratio.
    fn ratio(&self, cone: &ConeStructure) -> Option<(usize, Ratio)> {
        let Head::Rotated(w, z) = &cone.head else { return None };
        (self.costs == 1 && cone.shape.is_sqrt() && cone.squares.len() > 1).then_some(())?;
        [(w, z), (z, w)].into_iter().find_map(|(w, z)| {
            let [(head, value)] = z.terms[..] else { return None };
            (value > 0.0 && !w.is_constant() && value * self.model.columns[head].lower + z.constant <= 0.0)
                .then_some(())?;
            let (own, sign) = (self.model.columns[head], self.model.sense.sign());
            (!own.integer && self.uses[head] == 1 && sign * own.cost > 0.0).then_some(())?;
            let denominator = w.scaled(value / (sign * own.cost));
            let (least, most) = self.range_of(&denominator);
            let range = (least * (1.0 - DERIVED_BOUND), most * (1.0 + DERIVED_BOUND));
            let ratio = Ratio {
                offset: sign * (self.model.offset - own.cost * z.constant / value),
                denominator,
                range,
            };
            (least > 0.0 && most <= WIDEST_DENOMINATOR * least).then_some((head, ratio))
        })
    }

    /// For `‖y‖ ≤ z`, where only its upper bound limits `z` and nothing else has it: the head at that bound, and `z`.
    fn capped(&self, cone: &ConeStructure) -> Option<(Head, usize)> {
        let Head::Ordinary(z) = &cone.head else { return None };
        let [(column, value)] = z.terms[..] else { return None };
        let own = self.model.columns[column];
        let [least, most] = [own.lower, own.upper].map(|bound| z.constant + value * bound);
        let is_free = !own.integer && own.cost == 0.0 && self.uses[column] == 1 && least.min(most) <= 0.0;
        (is_free && least.max(most).is_finite())
            .then(|| (Head::Ordinary(Affine::constant(least.max(most))), column))
    }

    /// The cone with this head, and the column of the head if that is free.
    fn limited(&self, cone: &ConeStructure, head: &Head) -> Result<(Limited, Option<usize>), &'static str> {
        let dense = cone.shape.dense().cloned();
        if !cone.shape.is_sqrt() && dense.is_none() {
            return Err("a cone has another function than the square root");
        }
        let largest_square = |square: &Affine| {
            let (least, most) = self.range_of(square);
            least.abs().max(most.abs()).powi(2)
        };
        let in_matrix: f64 =
            dense.iter().flat_map(DenseSquares::weighted).map(|it| largest_square(&it).sqrt()).sum();
        let most = cone.constant
            + in_matrix.powi(2)
            + cone.weights.iter().sum::<f64>()
            + cone.squares.iter().map(largest_square).sum::<f64>();
        let (mut needed, widened) = ((cone.constant, most), 1.0 + DERIVED_BOUND);
        let (limit, root) = match head {
            Head::Ordinary(z) if z.is_constant() && z.constant > 0.0 => (z.scaled(z.constant), None),
            Head::Ordinary(z) => {
                needed = (needed.0.sqrt(), needed.1.sqrt());
                let (low, high) = (needed.0 / widened, needed.1.min(self.range_of(z).1) * widened);
                if !high.is_finite() {
                    return Err("the sum under a root has no bound");
                }
                (z.clone(), Some(Range { low, high: high.max(low) }))
            }
            Head::Rotated(w, z) if w.is_constant() && w.constant > 0.0 => (z.scaled(w.constant), None),
            Head::Rotated(w, z) if z.is_constant() && z.constant > 0.0 => (w.scaled(z.constant), None),
            Head::Rotated(..) => return Err("a rotated cone has no constant factor"),
        };
        let head =
            limit.terms.iter().find_map(|&term| Some((term.0, self.cost_as_head(&limit, term, needed)?)));
        let (linear, squares) = (cone.sum_form(), cone.squares.clone());
        Ok((
            Limited { linear, squares, dense, limit, root, cost: head.map(|head| head.1) },
            head.map(|head| head.0),
        ))
    }

    /// The cost of one unit of the limit, if this term of it is a free head. The limit must reach the values in `needed`.
    fn cost_as_head(
        &self,
        limit: &Affine,
        (index, coefficient): (usize, f64),
        needed: (f64, f64),
    ) -> Option<f64> {
        let column = self.model.columns[index];
        let cost = self.model.sense.sign() * column.cost / coefficient;
        if column.integer || self.uses[index] != 1 || cost <= 0.0 {
            return None;
        }
        // The program leaves the head's own bounds out, so they should never bind. If the head is the whole objective, its
        // dearer bound only excludes solutions that are worse than all others.
        let (least, most) = self.range_of(&limit.plus(-coefficient, &Affine::column(index)));
        let ends = [coefficient * column.lower, coefficient * column.upper];
        let (cheaper, dearer) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        let is_free = (cheaper == f64::NEG_INFINITY || cheaper + most <= needed.0)
            && (dearer == f64::INFINITY || dearer + least >= needed.1 || self.costs == 1);
        is_free.then_some(cost)
    }

    fn range_of(&self, form: &Affine) -> (f64, f64) {
        form.range(|column| self.bounds[column])
    }
}
