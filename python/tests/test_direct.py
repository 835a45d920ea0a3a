"""Cones that are stated directly: their flags, and bounds that change after they were made."""

import math

import pytest
from direct import FLAGS, add_cone
from support import Portfolio, assert_solves_to, presolve_off, quiet_model

import polycut


def direct_portfolio(seed=1, **flags):
    case = Portfolio(seed)
    polycut.attach(case.model)
    risk = case.model.addVar("risk")
    case.minimise(risk)
    cone = polycut.Cone(z=polycut.Affine([10], [1]), t=polycut.Affine(range(10), case.variance, case.floor))
    return case, add_cone(case.model, cone, [*case.x, risk], **flags)


@pytest.mark.parametrize("flag", FLAGS)
def test_a_flag_survives_the_transformation(flag):
    value = flag in ("Dynamic", "Removable")
    case, cons = direct_portfolio(**{flag: value})
    presolve_off(case.model)
    case.model.presolve()
    transformed = case.model.getTransformedCons(cons)
    expected = {other: other not in ("Dynamic", "Removable") for other in FLAGS} | {flag: value}
    assert {other: getattr(transformed, f"is{other}")() for other in FLAGS} == expected


@pytest.mark.parametrize("flag", ["Initial", "Separated", "Propagated"])
def test_a_lazy_cone_holds(flag):
    case, _ = direct_portfolio(**{flag: False})
    assert_solves_to(case.model, case.optimum(case.root))


def test_a_cone_with_all_flags_off_binds_nothing():
    case, _ = direct_portfolio(**dict.fromkeys(FLAGS, False))
    assert_solves_to(case.model, case.optimum(lambda points: 0))


def hedged():
    """sqrt(1 - 5 hedge + 4 a + 9 b) is defined only while the hedge is fixed at 0."""
    model = quiet_model()
    polycut.attach(model)
    variables = [model.addVar(vtype="B", ub=0), *(model.addVar(vtype="B", obj=gain) for gain in (-1.5, -2))]
    cone = polycut.Cone(z=polycut.Affine([3], [1]), t=polycut.Affine([0, 1, 2], [-5, 4, 9], 1))
    add_cone(model, cone, [*variables, model.addVar(obj=1)])
    return model, variables


def test_a_fixed_binary_counts_at_its_value():
    assert_solves_to(hedged()[0], math.sqrt(14) - 3.5)


def test_a_binary_that_is_freed_again_counts():
    model, (_, a, _) = hedged()
    model.chgVarUb(a, 0)
    assert_solves_to(model, 1)
    model.freeTransform()
    model.chgVarUb(a, 1)
    assert_solves_to(model, math.sqrt(14) - 3.5)


def test_a_bound_that_lets_the_sum_turn_negative_is_refused(capfd):
    model, (hedge, _, _) = hedged()
    model.hideOutput(False)
    model.chgVarUb(hedge, 1)
    with pytest.raises(Exception, match="SCIP"):
        model.optimize()
    assert "the cone <direct0>: the linear part under the root can be negative" in "".join(capfd.readouterr())
