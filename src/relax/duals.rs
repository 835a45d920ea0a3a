//! The multipliers of a model's rows, once its integers are fixed.
//!
//! Most amounts are then fixed too, by a row of their own. The conic solver gets only the rest, and each such row takes the
//! reduced cost of its column.

use super::conic::multipliers;
use crate::cone::{Affine, Head, Row, power_of_two};
use crate::detect::written_terms;
use crate::model::{Model, column_units};
use crate::stop::Stop;
use crate::tolerance::FEASIBILITY;

/// A column's bounds, each with the row that it is from and the column's coefficient there.
type Limits = [(f64, Option<(usize, f64)>); 2];

/// The one form of a row or a bound, or the several of a cone; whether it is an equality; and its row, with the sign that it has there.
type Group = (Vec<Affine>, bool, Option<(usize, f64)>);

/// A solution is exact to about the square root of its gap, so a column this near to a bound may be on it.
const TIGHT: f64 = 1e-2;

/// For each row, by how much the objective changes with a unit of its active side. None if the conic solver fails.
pub(crate) fn row_duals(model: &Model, solution: &[f64], stop: &Stop) -> Option<Vec<f64>> {
    let own_limits = |(column, value): (&crate::cone::Column, &f64)| match column.integer {
        true => [(value.round(), None); 2],
        false => [(column.lower, None), (column.upper, None)],
    };
    let mut limits: Vec<Limits> = model.columns.iter().zip(solution).map(own_limits).collect();
    let mut long_rows = Vec::new();
    for (index, row) in model.rows.iter().enumerate() {
        let mut open = row.form.terms.iter().filter(|term| !model.columns[term.0].integer);
        match (open.next(), open.next()) {
            (Some(&(column, value)), None) => {
                let others = row.form.terms.iter().filter(|term| term.0 != column);
                let fixed: f64 = others.map(|term| term.1 * solution[term.0].round()).sum();
                let mut ends = [row.lower, row.upper].map(|side| (side - fixed) / value);
                ends.rotate_left(usize::from(value < 0.0));
                for ((limit, end), sign) in limits[column].iter_mut().zip(ends).zip([1.0, -1.0]) {
                    if sign * end >= sign * limit.0 && end.is_finite() {
                        *limit = (end, Some((index, value)));
                    }
                }
            }
            (Some(_), Some(_)) => long_rows.push(index),
            _ => {}
        }
    }
    let (units, sign) =
        (column_units(&Model { incumbent: Some(solution.into()), ..model.clone() }), model.sense.sign());
    let is_open =
        |column: usize| limits[column][1].0 - limits[column][0].0 > FEASIBILITY * solution[column].abs();
    let open: Vec<usize> = (0..limits.len()).filter(|&it| is_open(it)).collect();
    let reduced = |form: &Affine| {
        let (mut terms, mut constant) = (Vec::new(), form.constant);
        for &(column, value) in &form.terms {
            match open.binary_search(&column) {
                Ok(place) => terms.push((place, value * units[column])),
                Err(_) => constant += value * solution[column],
            }
        }
        Affine::new(terms, constant)
    };

    let mut groups: Vec<Group> = Vec::new();
    let sides = |row: &Row, origin: Option<usize>| {
        let sides = row.sides().take(if row.is_equality() { 1 } else { 2 });
        let group = |(sign, side): (f64, f64)| {
            (
                vec![Affine { constant: side, ..row.form.scaled(-sign) }],
                row.is_equality(),
                origin.map(|it| (it, -sign)),
            )
        };
        sides.map(group).collect::<Vec<_>>()
    };
    groups.extend(long_rows.iter().flat_map(|&index| sides(&model.rows[index], Some(index))));
    for cone in &model.cones {
        let mut forms = written_terms(cone, &model.columns);
        if !cone.shape.is_sqrt() && cone.shape.dense().is_none() {
            forms.push(Affine::constant(cone.shape.at(cone.linear.value(solution), solution)));
            forms.swap_remove(forms.len() - 2);
        }
        let (w, z) = cone.head.factors();
        let balance = power_of_two((z.size(solution) / w.size(solution)).sqrt());
        let half = |sign: f64| w.scaled(0.5 * balance).plus(sign * 0.5 / balance, z);
        forms.extend(matches!(cone.head, Head::Rotated(..)).then(|| half(-1.0)));
        forms.insert(0, half(1.0));
        groups.push((forms, false, None));
    }
    let first_bound = groups.len();
    for &column in &open {
        groups
            .extend(sides(&Row::new(limits[column][0].0, Affine::column(column), limits[column][1].0), None));
    }
    let costs = model.cost_form().scaled(sign);
    let scale = power_of_two(model.typical_cost(&units));
    let own_costs: Vec<f64> =
        open.iter().map(|&it| sign * model.columns[it].cost * units[it] / scale).collect();
    let found =
        multipliers(groups.iter().map(|it| (it.0.iter().map(reduced).collect(), it.1)), &own_costs, stop)?;

    let (mut duals, mut reduced_costs) = (vec![0.0; model.rows.len()], vec![0.0; limits.len()]);
    costs.terms.iter().for_each(|&(column, cost)| reduced_costs[column] = cost);
    for ((forms, _, origin), own) in groups[..first_bound].iter().zip(found) {
        for (form, multiplier) in forms.iter().zip(own.into_iter().map(|it| scale * it)) {
            form.terms.iter().for_each(|&(column, value)| reduced_costs[column] -= multiplier * value);
            origin.iter().for_each(|&(row, factor)| duals[row] += sign * factor * multiplier);
        }
    }
    for (column, (limits, cost)) in limits.iter().zip(reduced_costs).enumerate() {
        let (end, origin) = limits[usize::from(cost < 0.0)];
        // Off a bound, the reduced cost is only the solver's inaccuracy.
        if let Some((row, value)) =
            origin.filter(|_| (solution[column] - end).abs() <= TIGHT * units[column].max(end.abs()))
        {
            duals[row] += sign * cost / value;
        }
    }
    Some(duals)
}
