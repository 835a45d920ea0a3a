//! Finds the small cones that only say `s ≥ c · |base|^p`.
//!
//! Modelling languages write a power as a tower of rotated cones: `t^1.5 ≤ s` becomes `t² ≤ s v` and `v² ≤ t`. A column
//! such as `v` is a rung: it is best as large as its own cone allows, which makes it a product of powers of the others.

use super::Curve;
use crate::cone::{Affine, ConeStructure, Head, Row};
use crate::model::Model;
use crate::tolerance::CANCELLATION;

/// The most cones on a path down a tower, which is the number of bits in the denominator of its power.
const MAX_HEIGHT: usize = 12;

/// `factor · |base|^of_base · s^of_top`.
#[derive(Debug, Clone, Copy)]
struct Monomial {
    factor: f64,
    of_base: f64,
    of_top: f64,
}

#[derive(Debug)]
struct Tower {
    base: Affine,
    /// The column `s`, once it is found.
    top: Option<usize>,
    rungs: Vec<(usize, Monomial)>,
    cones: Vec<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Powers {
    pub curves: Vec<Curve>,
    /// A base that is a factor of a cone cannot be negative.
    pub rows: Vec<Row>,
    /// For each cone, whether the curves replace it.
    pub is_replaced: Vec<bool>,
    /// Those of the curves, in their order.
    towers: Vec<Tower>,
}

struct Finder<'a> {
    model: &'a Model,
    cones: &'a [&'a ConeStructure],
    /// For each column the cones that have it.
    in_cones: Vec<Vec<usize>>,
    /// For each column whether a row or the objective has it, and whether one of them may gain from a larger value.
    in_rows: Vec<(bool, bool)>,
}

/// `a`, `w` and `z` of a cone `a² ≤ w z`.
fn factors(cone: &ConeStructure) -> Option<(&Affine, [&Affine; 2])> {
    let (Head::Rotated(w, z), [square]) = (&cone.head, &cone.squares[..]) else { return None };
    (cone.shape.is_sqrt() && cone.literals.is_empty() && cone.constant == 0.0).then_some((square, [w, z]))
}

fn lone_term(form: &Affine) -> Option<(usize, f64)> {
    if let ([term], 0.0) = (&form.terms[..], form.constant) { Some(*term) } else { None }
}

impl Powers {
    pub fn find(model: &Model, cones: &[&ConeStructure]) -> Self {
        let mut this = Self { is_replaced: vec![false; cones.len()], ..Self::default() };
        if !cones.iter().any(|cone| factors(cone).is_some()) {
            return this;
        }
        let finder = Finder::new(model, cones);
        for (index, cone) in cones.iter().enumerate() {
            let Some((base, _)) = factors(cone).filter(|it| finder.rung(it.0).is_none()) else { continue };
            let mut tower = Tower { base: base.clone(), top: None, rungs: Vec::new(), cones: Vec::new() };
            let Some(limit) = finder.root_of_head(index, &mut tower, 0) else { continue };
            let Some(top) = tower.top.filter(|&top| finder.stands_alone(top, &tower)) else { continue };
            // |base| ≤ factor · |base|^a · s^b, solved for s.
            let (power, scale) =
                ((1.0 - limit.of_base) / limit.of_top, limit.factor.powf(-1.0 / (1.0 - limit.of_base)));
            if power > 1.0 && scale.is_normal() {
                this.curves.push(Curve { column: top, base: base.scaled(scale), power });
                this.rows.extend((limit.of_base > 0.0).then(|| Row::new(0.0, base.clone(), f64::INFINITY)));
                tower.cones.iter().for_each(|&cone| this.is_replaced[cone] = true);
                this.towers.push(tower);
            }
        }
        this
    }

    /// Computes the tops and the rungs from the other columns.
    pub fn complete(&self, point: &mut [f64]) {
        for (curve, tower) in self.curves.iter().zip(&self.towers) {
            let (top, base) =
                (curve.base.value(point).abs().powf(curve.power), tower.base.value(point).abs());
            point[curve.column] = top;
            for &(column, Monomial { factor, of_base, of_top }) in &tower.rungs {
                point[column] = factor * base.powf(of_base) * top.powf(of_top);
            }
        }
    }
}

impl<'a> Finder<'a> {
    fn new(model: &'a Model, cones: &'a [&'a ConeStructure]) -> Self {
        let mut in_cones = vec![Vec::new(); model.columns.len()];
        for (index, cone) in cones.iter().enumerate() {
            let columns = cone.squares.iter().chain(cone.head.forms()).flat_map(Affine::columns);
            columns.for_each(|column| in_cones[column].push(index));
        }
        let costs = model.columns.iter().map(|column| model.sense.sign() * column.cost);
        let mut in_rows: Vec<_> = costs.map(|cost| (cost != 0.0, cost < 0.0)).collect();
        for row in &model.rows {
            for &(column, value) in &row.form.terms {
                let helped_side = if value > 0.0 { row.lower } else { row.upper };
                in_rows[column] = (true, in_rows[column].1 || helped_side.is_finite());
            }
        }
        Self { model, cones, in_cones, in_rows }
    }

    /// Whether a column may take any value that is not negative.
    fn is_free(&self, column: usize) -> bool {
        let own = self.model.columns[column];
        !own.integer && own.lower <= 0.0 && own.upper == f64::INFINITY
    }

    /// If the form is a multiple of a rung: its column, its own cone, and its coefficient in that cone's square.
    fn rung(&self, form: &Affine) -> Option<(usize, usize, f64)> {
        let (column, _) = lone_term(form).filter(|it| self.is_free(it.0) && !self.in_rows[it.0].0)?;
        let squared =
            |&&cone: &&usize| self.cones[cone].squares.iter().any(|it| it.coefficient(column) != 0.0);
        let mut own = self.in_cones[column].iter().filter(squared);
        let (Some(&cone), None) = (own.next(), own.next()) else { return None };
        Some((column, cone, lone_term(factors(self.cones[cone])?.0)?.1.abs()))
    }

    /// `√(w z)` of a cone of the tower.
    fn root_of_head(&self, cone: usize, tower: &mut Tower, depth: usize) -> Option<Monomial> {
        let (_, [w, z]) = factors(self.cones[cone]).filter(|_| depth < MAX_HEIGHT)?;
        tower.cones.push(cone);
        let (w, z) = (self.monomial(w, tower, depth)?, self.monomial(z, tower, depth)?);
        let (of_base, of_top) = (0.5 * (w.of_base + z.of_base), 0.5 * (w.of_top + z.of_top));
        (w.factor > 0.0 && z.factor > 0.0).then(|| Monomial {
            factor: (w.factor * z.factor).sqrt(),
            of_base,
            of_top,
        })
    }

    fn monomial(&self, form: &Affine, tower: &mut Tower, depth: usize) -> Option<Monomial> {
        let Some(&(first, value)) = form.terms.first() else {
            return Some(Monomial { factor: form.constant, of_base: 0.0, of_top: 0.0 });
        };
        let factor = value / tower.base.coefficient(first);
        let rest = factor.is_finite().then(|| form.plus(-factor, &tower.base));
        if rest.is_some_and(|rest| {
            rest.is_constant() && rest.constant.abs() <= CANCELLATION * form.constant.abs()
        }) {
            return Some(Monomial { factor, of_base: 1.0, of_top: 0.0 });
        }
        let Some((column, cone, in_square)) = self.rung(form) else {
            let is_top = lone_term(form).is_some() && *tower.top.get_or_insert(first) == first;
            return is_top.then_some(Monomial { factor: value, of_base: 0.0, of_top: 1.0 });
        };
        let mut own = match tower.rungs.iter().find(|rung| rung.0 == column) {
            Some(known) => known.1,
            None => {
                let root = self.root_of_head(cone, tower, depth + 1)?;
                tower.rungs.push((column, Monomial { factor: root.factor / in_square, ..root }));
                tower.rungs.last()?.1
            }
        };
        own.factor *= value;
        Some(own)
    }

    /// Whether nothing else needs the tower's columns, and a smaller top is never worse.
    fn stands_alone(&self, top: usize, tower: &Tower) -> bool {
        let mut columns = tower.rungs.iter().map(|rung| rung.0).chain([top]);
        let is_private = |column: usize| {
            tower.base.coefficient(column) == 0.0
                && self.in_cones[column].iter().all(|cone| tower.cones.contains(cone))
        };
        self.is_free(top) && !self.in_rows[top].1 && columns.all(is_private)
    }
}
