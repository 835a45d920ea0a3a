//! Recognises amounts that binaries switch on: columns `y` that are zero unless some literal is 1.
//!
//! Each sign has a guard of its own, a few literals of which one must be 1 for `y` to have that sign. `y ≤ u x` guards the
//! positive side by `x`, `y ≥ 0` the negative side by no literal at all, and `y = y⁺ − y⁻` passes the guards of its parts on.

use crate::cone::{Affine, Cone, Head, Literal, Row, add_cancelling, rows_by_column};
use crate::model::Model;

/// The most literals of a guard. Their sum takes the place of the one binary, and a long sum is hardly ever below 1.
const MAX_GUARD_LITERALS: usize = 2;
/// Each pass takes guards across one more row.
const GUARD_PASSES: usize = 3;
/// A longer row with an integer hardly ties a column to it.
const MAX_TIE_TERMS: usize = 5;
/// Each pass takes a tie across one more row, such as that of an absolute value.
const TIE_PASSES: usize = 2;

/// An expression without a constant that is zero unless a literal of its guards is 1.
#[derive(Debug, Clone)]
pub(crate) struct Amount {
    /// For negative and for positive values. An empty guard means that the expression never has that sign.
    pub guards: [Vec<Literal>; 2],
    /// Its bounds where it is not switched off.
    pub least: f64,
    pub most: f64,
}

/// A column that one literal switches on.
#[derive(Debug, Clone)]
pub(crate) struct Switched {
    pub literal: Literal,
    /// The rows of just the column and that literal. They say no more than that it is zero where the literal is 0, and
    /// between `least` and `most` where it is 1.
    pub rows: Vec<usize>,
    pub least: f64,
    pub most: f64,
}

/// The guards of all columns of a model.
pub(crate) struct Amounts<'a> {
    model: &'a Model,
    guards: Vec<[Option<Vec<Literal>>; 2]>,
    bounds: Vec<(f64, f64)>,
    /// For each column, its rows of two columns.
    pairs: Vec<Vec<u32>>,
    is_tied: Vec<bool>,
}

/// For each column, whether it is an integer or short rows lead to one. A square of its own then makes the hull of its
/// block stronger, also where no binary switches it off.
pub(super) fn tied_columns(model: &Model) -> Vec<bool> {
    let mut is_tied: Vec<bool> = model.columns.iter().map(|column| column.integer).collect();
    for _ in 0..TIE_PASSES {
        let short = model.rows.iter().filter(|row| row.form.terms.len() <= MAX_TIE_TERMS);
        let tying: Vec<&Row> = short.filter(|row| row.form.columns().any(|column| is_tied[column])).collect();
        tying.iter().flat_map(|row| row.form.columns()).for_each(|column| is_tied[column] = true);
    }
    is_tied
}

impl<'a> Amounts<'a> {
    /// Only looks for amounts if `is_wanted`, and if some square could hold one.
    pub fn new(model: &'a Model, is_wanted: bool) -> Self {
        match is_wanted && model.squared_columns().any(|column| !model.columns[column].is_two_valued()) {
            true => Self::of_all(model),
            false => {
                Self { model, guards: Vec::new(), bounds: Vec::new(), pairs: Vec::new(), is_tied: Vec::new() }
            }
        }
    }

    pub fn is_tied(&self, column: usize) -> bool {
        self.is_tied.get(column) == Some(&true)
    }

    pub fn has_any(&self) -> bool {
        (0..self.guards.len()).any(|column| self.of(&Affine::column(column)).is_some())
    }

    pub fn of_all(model: &'a Model) -> Self {
        let is_tied = tied_columns(model);
        let mut this =
            Self { model, is_tied, guards: Vec::new(), bounds: model.implied_bounds(), pairs: Vec::new() };
        this.guards = this
            .bounds
            .iter()
            .map(|&(lower, upper)| [lower >= 0.0, upper <= 0.0].map(|never| never.then(Vec::new)))
            .collect();
        model.cones.iter().for_each(|cone| this.learn_cone(cone));
        for (form, literal) in
            model.indicators.iter().filter(|it| it.0.terms.len() == 1 && it.0.constant >= 0.0)
        {
            this.set_guard(form.terms[0].0, form.terms[0].1 > 0.0, vec![*literal]);
        }
        for _ in 0..GUARD_PASSES {
            let sides =
                model.rows.iter().flat_map(|row| row.sides().map(move |(sign, side)| (row, sign, side)));
            if !sides.fold(false, |any, (row, sign, side)| any | this.learn_row(row, sign, side)) {
                break;
            }
        }
        this.pairs = rows_by_column(
            model.columns.len(),
            model.rows.iter().enumerate().filter(|it| it.1.form.terms.len() == 2),
        );
        this
    }

    /// Takes a guard if it is shorter than the known one, and says whether it did.
    fn set_guard(&mut self, column: usize, is_positive: bool, guard: Vec<Literal>) -> bool {
        let known = &mut self.guards[column][usize::from(is_positive)];
        let is_shorter = guard.len() < known.as_ref().map_or(MAX_GUARD_LITERALS + 1, Vec::len);
        if is_shorter {
            *known = Some(guard);
        }
        is_shorter
    }

    /// `y² ≤ v x` switches `y` by `x`.
    fn learn_cone(&mut self, cone: &Cone) {
        let Head::Rotated(w, z) = &cone.head else { return };
        let Some((literal, _)) = multiple_of_literal(w, self.model).or(multiple_of_literal(z, self.model))
        else {
            return;
        };
        for (column, _) in cone.squares.iter().filter_map(Affine::as_multiple) {
            for is_positive in [false, true] {
                self.set_guard(column, is_positive, vec![literal]);
            }
        }
    }

    /// In `sign · form ≤ side`, puts each binary at the value that leaves least room, and each other term at zero, which is
    /// its least value while its guard is off. If no room is left, none of those terms can be positive.
    fn learn_row(&mut self, row: &Row, sign: f64, side: f64) -> bool {
        let (mut room, mut literals, mut needed, mut loose) = (side, Vec::new(), Vec::new(), None);
        for &(column, value) in &row.form.terms {
            let (value, own) = (sign * value, self.model.columns[column]);
            if own.is_two_valued() {
                let zero = if value > 0.0 { own.upper } else { own.lower };
                room = add_cancelling(room, -value * zero);
                literals.push(Literal { column, zero, sign: -value.signum() });
            } else if let Some(guard) = &self.guards[column][usize::from(value < 0.0)] {
                needed.extend(guard.iter().map(|&literal| (column, literal)));
            } else if loose.replace(column).is_some() {
                return false;
            }
            if literals.len() > MAX_GUARD_LITERALS || needed.len() > 2 * MAX_GUARD_LITERALS {
                return false;
            }
        }
        let mut has_learnt = false;
        for &(column, value) in
            row.form.terms.iter().filter(|term| room <= 0.0 && loose.is_none_or(|it| it == term.0))
        {
            if !self.model.columns[column].is_two_valued() {
                let of_others = needed.iter().filter(|it| it.0 != column).map(|it| it.1);
                has_learnt |= self.set_guard(
                    column,
                    sign * value > 0.0,
                    distinct(literals.iter().copied().chain(of_others)),
                );
            }
        }
        has_learnt
    }

    /// The terms of a form as an amount. None unless it has a guard for each sign.
    pub fn of(&self, form: &Affine) -> Option<Amount> {
        if self.guards.is_empty()
            || form.terms.len() > MAX_GUARD_LITERALS
            || form.columns().any(|column| self.model.columns[column].is_two_valued())
        {
            return None;
        }
        let guard = |is_positive: bool| {
            let own = |&(column, value): &(usize, f64)| {
                self.guards[column][usize::from(is_positive == (value > 0.0))].clone()
            };
            let parts: Option<Vec<_>> = form.terms.iter().map(own).collect();
            Some(distinct(parts?.into_iter().flatten())).filter(|guard| guard.len() <= MAX_GUARD_LITERALS)
        };
        let guards = [guard(false)?, guard(true)?];
        let is_alone = form.terms.len() == 1;
        let bounds = |column: usize| {
            self.switched(column).filter(|_| is_alone).map_or(self.bounds[column], |it| (it.least, it.most))
        };
        let (least, most) = form.without_constant().range(bounds);
        guards.iter().any(|guard| !guard.is_empty()).then_some(Amount { guards, least, most })
    }

    /// The column's switch, if one literal is its only guard and it may be zero where that is 0.
    pub fn switched(&self, column: usize) -> Option<Switched> {
        let [Some(negative), Some(positive)] = self.guards.get(column)? else { return None };
        let [literal] = distinct(negative.iter().chain(positive).copied())[..] else { return None };
        let rows = self.pairs[column].iter().map(|&row| row as usize);
        let rows: Vec<usize> =
            rows.filter(|&row| self.model.rows[row].form.coefficient(literal.column) != 0.0).collect();
        let range_at = |binary: f64| {
            let ranges = rows.iter().map(|&row| &self.model.rows[row]).map(|row| {
                let (value, taken) =
                    (row.form.coefficient(column), binary * row.form.coefficient(literal.column));
                let [from, to] = [row.lower, row.upper].map(|side| add_cancelling(side, -taken) / value);
                if value > 0.0 { (from, to) } else { (to, from) }
            });
            ranges.fold(self.model.bounds_of(column), |a, b| (a.0.max(b.0), a.1.min(b.1)))
        };
        let (off, (least, most)) = (range_at(literal.zero), range_at(literal.zero + literal.sign));
        (off.0 <= 0.0 && 0.0 <= off.1 && least <= most).then_some(Switched { literal, rows, least, most })
    }
}

/// `(literal, c)` if the form is `c · literal` with `c > 0`.
pub(crate) fn multiple_of_literal(form: &Affine, model: &Model) -> Option<(Literal, f64)> {
    let [(column, value)] = form.terms[..] else { return None };
    let own = model.columns[column];
    let zero = if value > 0.0 { own.lower } else { own.upper };
    (own.is_two_valued() && add_cancelling(form.constant, value * zero) == 0.0)
        .then_some((Literal { column, zero, sign: value.signum() }, value.abs()))
}

fn distinct(literals: impl Iterator<Item = Literal>) -> Vec<Literal> {
    literals.fold(Vec::new(), |mut kept, literal| {
        kept.extend((!kept.contains(&literal)).then_some(literal));
        kept
    })
}
