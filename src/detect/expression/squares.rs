//! Reads a quadratic constraint as the cone `body − w z ≤ 0`. The head `w z` can be written in several ways, and each
//! has a function that extracts it.

use std::collections::BTreeMap;

use super::body::as_squares;
use super::reasons::{IN_QUADRATIC, NOT_CONVEX};
use super::sum::{body_over, convex_part};
use super::terms::{Terms, is_narrow};
use super::{Context, Reason, Recognised, Statement, Sum};
use crate::cone::{Affine, Cone, Head, sorted_set};

/// How many columns `star_of_products` tries as `z`, those in the most products first. Two cover both factors of `w z`.
const MAX_STAR_CENTRES: usize = 2;
/// Covers rounding in the constant that keeps a head nonnegative.
const HEAD_CONSTANT_MARGIN: f64 = 1.0 + 1e-12;
/// A convex quadratic without a head is left to the host solver if it has fewer binaries than this.
const LEAST_HEADLESS_BINARIES: usize = 3;

/// One candidate for writing the constraint's terms as `body − w z`.
struct Reading {
    body: Terms,
    w: Affine,
    z: Affine,
}

pub(super) fn recognise(terms: &Terms, context: &Context) -> Result<Recognised, Reason> {
    let spellings: [fn(&Terms, &Context) -> Vec<Reading>; 4] =
        [whole_product, negative_square, star_of_products, square_of_a_sum];
    let mut reason = None;
    for reading in spellings.iter().flat_map(|spelling| spelling(terms, context)) {
        match cone_of(reading, context) {
            // With `q` in the place of `v`, the cone would compare its head with a copy that differs by rounding.
            Ok(Recognised { is_equivalent: false, .. }) if context.reverses_a_definition(terms) => {
                return Err(NOT_CONVEX);
            }
            Ok(recognised) => return Ok(recognised),
            // Any other reason says more: the reading is a cone but for that.
            Err(why) => reason = reason.filter(|&earlier| earlier != NOT_CONVEX).or(Some(why)),
        }
    }
    without_head(terms, context).or_else(|why| {
        let is_curved = why.starts_with(NOT_CONVEX);
        let reading = square_around_the_constant(terms).filter(|_| is_curved);
        let reason = reason.filter(|&it| it != NOT_CONVEX || !is_curved).unwrap_or(why);
        reading.and_then(|reading| cone_of(reading, context).ok()).ok_or(reason)
    })
}

fn cone_of(Reading { body, w, z }: Reading, context: &Context) -> Result<Recognised, Reason> {
    let (body, is_equivalent) = context.spelled_out(&body);
    if body.products.is_empty() && !context.auxiliaries_in(&body).is_empty() {
        return Err(NOT_CONVEX);
    }
    let cone =
        |body, head| Recognised { statement: Statement::Squares(Cone { head, ..body }), is_equivalent };
    let squares = || as_squares(context.body_of(&body)?, &context.columns, IN_QUADRATIC);
    let unsigned = || squares().err().unwrap_or("its head is not known to keep one sign");
    if w == z {
        let (sign, _) = context.sign_of(&z).ok_or_else(unsigned)?;
        return Ok(cone(squares()?, Head::Ordinary(z.scaled(sign))));
    }
    let (sign, w, z) = match (context.sign_of(&w), context.sign_of(&z)) {
        (Some((sign, true)), _) => (sign, w, z),
        (_, Some((sign, true))) => (sign, z, w),
        (Some((sign, _)), Some((other, _))) if sign == other => {
            return Ok(cone(squares()?, Head::Rotated(w.scaled(sign), z.scaled(sign))));
        }
        (Some(_), Some(_)) => return Err(NOT_CONVEX),
        _ => return Err(unsigned()),
    };
    // `w` is never zero, so `body ≤ w z` gives `z` the sign of `w`, and the constraint may be divided by `w`.
    let (w, z) = (w.scaled(sign), z.scaled(sign));
    let (body, shift) = body_over(&body, &w, context, IN_QUADRATIC)?;
    Ok(cone(body, Head::Rotated(w, Affine { constant: z.constant + shift, ..z })))
}

/// Finds a head that is written as one unexpanded product, `− (a'x + b)(c'x + d)`.
fn whole_product(terms: &Terms, _: &Context) -> Vec<Reading> {
    let index = terms.products.iter().position(|(value, first, second)| *value < 0.0 || first != second);
    let reading = |index| {
        let mut body = terms.clone();
        let (value, first, second) = body.products.remove(index);
        let scale = value.abs().sqrt();
        Reading { body, w: first.scaled(scale), z: second.scaled(-value.signum() * scale) }
    };
    index.map(reading).into_iter().collect()
}

/// The candidate with the ordinary head `head²`, whose body is `terms + head²`.
fn squared(terms: &Terms, head: Affine) -> Option<Reading> {
    Some(Reading { body: terms.plus_square(&head)?, w: head.clone(), z: head })
}

/// Finds a head `− (z + a'x + b)²` that is multiplied out, where `z` has more than two values. The products `z xᵢ` give
/// `a`, and the linear term in `z` gives `b`.
fn negative_square(terms: &Terms, context: &Context) -> Vec<Reading> {
    let is_head = |entry: &(&(usize, usize), &f64)| {
        entry.0.0 == entry.0.1 && *entry.1 < 0.0 && !is_narrow(context.columns[entry.0.0])
    };
    let Some((&(pivot, _), value)) = terms.pairs.iter().find(is_head) else { return Vec::new() };
    let slope = (-value).sqrt();
    let others = partners(terms, pivot).map(|(column, value)| (column, -0.5 * value / slope));
    let head = Affine::new(others.chain([(pivot, slope)]), -0.5 * terms.affine().coefficient(pivot) / slope);
    squared(terms, head).into_iter().collect()
}

/// The other columns that a column is multiplied with, and the coefficients.
fn partners(terms: &Terms, centre: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
    let products = terms.pairs.iter().filter(move |(pair, _)| (pair.0 == centre) != (pair.1 == centre));
    products.map(move |(pair, &value)| (pair.0 + pair.1 - centre, value))
}

/// Finds a head `− (a'x + b) z` that is multiplied out, so that `z` is a factor of many products but is not squared.
fn star_of_products(terms: &Terms, context: &Context) -> Vec<Reading> {
    let linear = terms.affine();
    let is_lone = |column: usize| !is_narrow(context.columns[column]) && terms.pair(column, column) == 0.0;
    let mut degrees: BTreeMap<usize, (usize, bool)> = BTreeMap::new();
    for column in terms.pairs.keys().flat_map(|pair| [pair.0, pair.1]).filter(|&column| is_lone(column)) {
        degrees.entry(column).or_insert((0, linear.coefficient(column) != 0.0)).0 += 1;
    }
    let mut centres: Vec<_> = degrees.into_iter().collect();
    centres.sort_by_key(|entry| std::cmp::Reverse((entry.1, entry.0)));
    let reading = |&(centre, _): &(usize, _)| {
        let mut body = terms.clone();
        body.pairs.retain(|pair, _| pair.0 != centre && pair.1 != centre);
        body.linear.retain(|term| term.0 != centre);
        let w = Affine::new(partners(terms, centre), linear.coefficient(centre)).scaled(-1.0);
        Reading { body, w, z: Affine::column(centre) }
    };
    centres.iter().take(MAX_STAR_CENTRES).map(reading).collect()
}

/// Finds the head in `c'x − (b − a'x)²` multiplied out, for binary `x`: a chance constraint that was squared.
///
/// Since `xᵢ² = xᵢ`, only the products `xᵢ xⱼ` reveal `a`, up to its sign. Any `b` that keeps the head nonnegative is
/// valid, since the body absorbs the difference.
fn square_of_a_sum(terms: &Terms, context: &Context) -> Vec<Reading> {
    let products = || terms.pairs.iter().filter(|(pair, _)| pair.0 != pair.1);
    // For other columns the body would absorb a huge square, in which the row's own numbers vanish.
    if products().any(|(pair, _)| !is_narrow(context.columns[pair.0]) || !is_narrow(context.columns[pair.1]))
    {
        return Vec::new();
    }
    let Some((&(first, second), &largest)) = products().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) else {
        return Vec::new();
    };
    let third =
        partners(terms, first).filter(|it| it.0 != second).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    let square = match third {
        Some((third, value)) => -0.5 * largest * value / terms.pair(second, third),
        None => 0.5 * largest.abs(),
    };
    if !(square > 0.0 && square.is_finite()) {
        return Vec::new();
    }
    let others = partners(terms, first).map(|(column, value)| (column, -0.5 * value / square.sqrt()));
    let sum = Affine::new(others.chain([(first, square.sqrt())]), 0.0);
    if terms.plus_square(&sum).is_none_or(|rest| rest.pairs.keys().any(|pair| pair.0 != pair.1)) {
        return Vec::new();
    }
    let written = (-terms.constant).max(0.0).sqrt();
    let reading = |sign: f64| {
        let mut head = sum.scaled(sign);
        let needed = -context.least(&head, -written);
        head.constant =
            if needed > written * HEAD_CONSTANT_MARGIN { needed * HEAD_CONSTANT_MARGIN } else { written };
        squared(terms, Some(head).filter(|head| head.constant.is_finite())?)
    };
    let mut readings: Vec<_> = [1.0, -1.0].into_iter().filter_map(reading).collect();
    // Of the two signs of `a`, the one that leaves the smaller linear coefficients in the body is more likely the
    // modeller's, and is tried first.
    let weight = |reading: &Reading| reading.body.affine().terms.iter().map(|term| term.1.abs()).sum::<f64>();
    readings.sort_by(|a, b| weight(a).total_cmp(&weight(b)));
    readings
}

/// Finds the head in `x'Qx − (b − a'x)²` multiplied out, from the constant `−b²` and the linear terms `2 b a'x`.
fn square_around_the_constant(terms: &Terms) -> Option<Reading> {
    let constant = Some(-terms.constant).filter(|&square| square > 0.0)?.sqrt();
    squared(terms, Affine { constant, ..terms.affine().scaled(-0.5 / constant) })
}

/// Reads the constraint as `convex quadratic ≤ linear form`. The host solver handles that well itself, so it is
/// accepted only if most pairs of its binaries occur as products, or if its squares may be of switched amounts.
fn without_head(terms: &Terms, context: &Context) -> Result<Recognised, Reason> {
    let is_binary = |column: usize| context.columns[column].is_two_valued();
    let mut binaries: Vec<usize> = terms.pairs.keys().flat_map(|pair| [pair.0, pair.1]).collect();
    let mut products =
        terms.pairs.keys().filter(|pair| pair.0 != pair.1 && is_binary(pair.0) && is_binary(pair.1)).count();
    for (_, first, _) in &terms.products {
        let count = first.columns().filter(|&column| is_binary(column)).count();
        products += count * count.saturating_sub(1) / 2;
        binaries.extend(first.columns());
    }
    let binaries = sorted_set(binaries.into_iter().filter(|&column| is_binary(column)));
    // At least half of the n (n − 1) / 2 pairs of binaries must occur as products.
    let has_few =
        binaries.len() < LEAST_HEADLESS_BINARIES || 4 * products < binaries.len() * (binaries.len() - 1);
    if has_few && !context.has_amounts && !context.takes_every_quadratic {
        return Err("it is a quadratic without a head, and multiplies few binaries together");
    }
    let (term, linear) = convex_part(terms, context)?;
    let sum = Sum { linear, terms: term.into_iter().collect() };
    Ok(Recognised { statement: Statement::Sum(sum), is_equivalent: true })
}
