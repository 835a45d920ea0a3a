"""Reads a gurobipy model and its limits."""

import sys
from collections.abc import Iterator
from math import inf
from typing import Any

from ._cones import Affine, Cone, QuadraticRow
from ._known import Indicator, LinearRow, Products, Written, sides
from ._stages import Limits


def is_plain_mip(model: Any) -> bool:
    """Whether the model may have cones, and asks for one optimum of an objective that polycut can read."""
    is_special = model.IsMultiObj or model.NumScenarios or model.NumPWLObjVars or model.Params.PoolSearchMode
    if is_special or not model.IsMIP or not (model.NumQNZs or model.NumQConstrs or model.NumGenConstrs):
        return False
    # From Gurobi 14 on, an objective can be nonlinear, and the variables' costs then tell only a part of it.
    gurobipy = sys.modules["gurobipy"]
    return isinstance(model.getObjective(), gurobipy.LinExpr | gurobipy.QuadExpr)


def read_model(model: Any) -> Written:
    variables, cones = model.getVars(), [_cone(model, norm) for norm in norms(model)]
    indicators = list(_indicators(model))
    others = (
        model.NumSOS + model.NumGenConstrs - len(cones) - len(indicators) + getattr(model, "NumNLConstrs", 0)
    )
    return Written(
        lower=model.getAttr("LB", variables),
        upper=model.getAttr("UB", variables),
        kinds=model.getAttr("VType", variables),
        cost=model.getAttr("Obj", variables),
        constant=model.ObjCon,
        sense="minimize" if model.ModelSense > 0 else "maximize",
        rows=_linear_rows(model),
        quadratic_rows=[_quadratic_row(model, row) for row in model.getQConstrs()],
        # `IsQP` is false as soon as a constraint is quadratic too.
        objective_products=_products(model.getObjective()) if model.NumQNZs else ([], [], []),
        has_other_constraints=others > 0,
        cones=cones,
        indicators=indicators,
    )


def read_limits(model: Any) -> Limits:
    def limit(value: float) -> float:
        return value if value < sys.modules["gurobipy"].GRB.INFINITY else inf

    parameters = model.Params
    return Limits(
        gap=parameters.MIPGap,
        absolute_gap=parameters.MIPGapAbs,
        time_limit=limit(parameters.TimeLimit),
        work_limit=limit(parameters.WorkLimit),
        node_limit=limit(parameters.NodeLimit),
        threads=parameters.Threads,
    )


def norms(model: Any) -> list[Any]:
    """The general constraints that state a Euclidean norm."""
    kind = sys.modules["gurobipy"].GRB.GENCONSTR_NORM
    return [
        it for it in model.getGenConstrs() if it.GenConstrType == kind and model.getGenConstrNorm(it)[2] == 2
    ]


def _cone(model: Any, norm: Any) -> Cone:
    """The convex side of the norm's equality."""
    head, operands, _ = model.getGenConstrNorm(norm)
    return Cone(z=Affine([head.index], [1]), squares=[Affine([it.index], [1]) for it in operands])


def _indicators(model: Any) -> Iterator[Indicator]:
    for it in model.getGenConstrs():
        if it.GenConstrType == sys.modules["gurobipy"].GRB.GENCONSTR_INDICATOR:
            binary, value, expression, sense, side = model.getGenConstrIndicator(it)
            yield binary.index, int(value), (*_terms(expression), *sides(sense, side))


def _terms(expression: Any) -> tuple[list[int], list[float]]:
    places = range(expression.size())
    return [expression.getVar(at).index for at in places], [expression.getCoeff(at) for at in places]


def _products(expression: Any) -> Products:
    places = range(expression.size())
    return (
        [expression.getVar1(at).index for at in places],
        [expression.getVar2(at).index for at in places],
        [expression.getCoeff(at) for at in places],
    )


def _linear_rows(model: Any) -> Iterator[LinearRow]:
    for row in model.getConstrs():
        yield *_terms(model.getRow(row)), *sides(row.Sense, row.RHS)


def _quadratic_row(model: Any, row: Any) -> QuadraticRow:
    expression, (lower, upper) = model.getQCRow(row), sides(row.QCSense, row.QCRHS)
    (first, second, values), linear = _products(expression), Affine(*_terms(expression.getLinExpr()))
    return QuadraticRow(first=first, second=second, values=values, linear=linear, lower=lower, upper=upper)
