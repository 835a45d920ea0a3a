"""Reads a `cplex.Cplex`: its model and its limits."""

from collections.abc import Iterator
from math import inf
from typing import Any

from ._cones import Affine, QuadraticRow
from ._known import Indicator, LinearRow, Products, Written, sides
from ._stages import Limits

TICKS_PER_SECOND = 1000


def is_plain_mip(cpx: Any) -> bool:
    """Whether the model has integers, products and a single objective."""
    kinds = cpx.problem_type
    return cpx.get_problem_type() in (kinds.MIQP, kinds.MIQCP) and cpx.multiobj.get_num() <= 1


def read_model(cpx: Any) -> Written:
    variables, objective = cpx.variables, cpx.objective
    indicators = list(_indicators(cpx.indicator_constraints))
    return Written(
        lower=variables.get_lower_bounds(),
        upper=variables.get_upper_bounds(),
        kinds=variables.get_types(),
        cost=objective.get_linear(),
        constant=objective.get_offset(),
        sense="minimize" if objective.get_sense() == objective.sense.minimize else "maximize",
        rows=_linear_rows(cpx.linear_constraints),
        quadratic_rows=list(_quadratic_rows(cpx.quadratic_constraints)),
        objective_products=_objective_products(objective),
        has_other_constraints=any(it.get_num() for it in (cpx.SOS, cpx.pwl_constraints))
        or cpx.indicator_constraints.get_num() > len(indicators)
        or cpx.linear_constraints.advanced.get_num_lazy_constraints() > 0,
        indicators=indicators,
    )


def read_limits(cpx: Any) -> Limits:
    def limit(parameter: Any) -> float:
        return inf if parameter.get() >= parameter.default() else float(parameter.get())

    parameters = cpx.parameters
    return Limits(
        gap=parameters.mip.tolerances.mipgap.get(),
        absolute_gap=parameters.mip.tolerances.absmipgap.get(),
        time_limit=limit(parameters.timelimit),
        work_limit=limit(parameters.dettimelimit) / TICKS_PER_SECOND,
        node_limit=limit(parameters.mip.limits.nodes),
        threads=parameters.threads.get(),
    )


def _linear_rows(rows: Any) -> Iterator[LinearRow]:
    if rows.get_num() == 0:
        return
    parts = rows.get_rows(), rows.get_senses(), rows.get_rhs(), rows.get_range_values()
    for terms, sense, side, width in zip(*parts, strict=True):
        lower, upper = sorted([side, side + width]) if sense == "R" else sides(sense, side)
        yield terms.ind, terms.val, lower, upper


def _indicators(rows: Any) -> Iterator[Indicator]:
    """Those in which the binary implies the row, and nothing else."""
    for index in range(rows.get_num()):
        if rows.get_types(index) == rows.type_.if_:
            terms, ends = (
                rows.get_linear_components(index),
                sides(rows.get_senses(index), rows.get_rhs(index)),
            )
            value = 1 - rows.get_complemented(index)
            yield rows.get_indicator_variables(index), value, (terms.ind, terms.val, *ends)


def _quadratic_rows(rows: Any) -> Iterator[QuadraticRow]:
    for index in range(rows.get_num()):
        products, terms = rows.get_quadratic_components(index), rows.get_linear_components(index)
        lower, upper = sides(rows.get_senses(index), rows.get_rhs(index))
        yield QuadraticRow(
            first=products.ind1,
            second=products.ind2,
            values=products.val,
            linear=Affine(terms.ind, terms.val),
            lower=lower,
            upper=upper,
        )


def _objective_products(objective: Any) -> Products:
    """CPLEX's objective is x'Qx / 2, and it gives both triangles of Q."""
    matrix = objective.get_quadratic() if objective.get_num_quadratic_nonzeros() else []
    return (
        [first for first, row in enumerate(matrix) for _ in row.ind],
        [second for row in matrix for second in row.ind],
        [value / 2 for row in matrix for value in row.val],
    )
