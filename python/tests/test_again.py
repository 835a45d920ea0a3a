"""Solving again after changes, several solutions, duals and the newer limits."""

import pickle

import numpy as np
import pytest
from support import binary_points, close_to

import polycut
from polycut import Affine, Cone, Model, Solver


class Knapsack:
    """mean'x + sqrt(variance'x) <= capacity and further rows, where the root may also have a cost."""

    def __init__(self, random, count=9, head_cost=0.0):
        self.unit = 10 ** random.uniform(-3, 3)
        mean, self.variance = random.uniform(1, 10, count), random.uniform(0, 30, count) * self.unit**2
        self.cost = np.append(-random.integers(-1, 5, count), head_cost / self.unit)
        self.lower, self.upper = np.zeros(count + 1), np.append(np.ones(count), np.inf)
        self.matrix = np.append(mean * self.unit, 1)[None]
        self.least, self.most = np.array([-np.inf]), np.array([0.6 * mean.sum() * self.unit])

    def model(self):
        count = len(self.variance)
        cone = Cone(t=Affine(range(count), self.variance), z=Affine([count], [1]))
        rows, integer = (self.matrix, self.least, self.most), np.arange(count + 1) < count
        return Model(self.lower, self.upper, integer, cost=self.cost, rows=rows, cones=[cone], constant=0.5)

    def values(self):
        points = binary_points(len(self.variance))
        points = np.column_stack([points, np.sqrt(points @ self.variance)])
        sums = points @ self.matrix.T
        fits = ((self.least <= sums) & (sums <= self.most)).all(axis=1)
        fits &= ((self.lower <= points) & (points <= self.upper)).all(axis=1)
        return np.sort(points[fits] @ self.cost + 0.5)


def change(random, data, solver):
    count = len(data.variance)
    match random.integers(5):
        case 0:
            data.cost[:count] = random.normal(-1, 1, count) * 10 ** random.uniform(-2, 2)
            solver.update(cost=data.cost)
        case 1:
            data.lower[:count], data.upper[:count] = random.random(count) < 0.1, random.random(count) < 0.95
            solver.update(lower=data.lower, upper=data.upper)
        case 2:
            data.most[0] *= random.uniform(0.7, 1.4)
            solver.update(row_upper=data.most)
        case 3:
            row, (first, second) = np.zeros(count + 1), random.choice(count, 2, replace=False)
            sign, least, most = [(1, -np.inf, 1), (-1, 0, 0), (1, 1, 2), (-1e7, -np.inf, 0)][
                random.integers(4)
            ]
            row[[first, second]] = 1, sign
            data.matrix = np.vstack([data.matrix, row])
            data.least, data.most = np.append(data.least, least), np.append(data.most, most)
            solver.add_rows((row[None], least, most))
        case _:
            gone = 1 + np.flatnonzero(random.random(len(data.most) - 1) < 0.6)
            data.matrix, data.least, data.most = (
                np.delete(it, gone, 0) for it in (data.matrix, data.least, data.most)
            )
            solver.remove_rows(gone[::-1])


@pytest.mark.parametrize("head_cost", [0.0, 0.3])
def test_each_result_after_a_change_is_that_of_enumeration_and_of_a_fresh_solve(head_cost):
    enumerated = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        data = Knapsack(random, head_cost=head_cost)
        solver = Solver(data.model(), gap=0)
        for _ in range(15):
            change(random, data, solver)
            values, lines = data.values(), []
            for result in solver.solve(log=lines.append), data.model().solve(gap=0):
                assert result.status == ("optimal" if len(values) else "infeasible"), seed
                if len(values):
                    assert (result.objective, result.bound) == (close_to(values[0]),) * 2, seed
                    assert data.model().is_feasible(result.solution), seed
            enumerated += any("enumeration" in line for line in lines)
    assert enumerated > 300 if head_cost == 0 else enumerated == 0


def test_a_frontier_has_the_values_of_fresh_solves():
    random, count = np.random.default_rng(0), 25
    returns = random.normal(size=(60, count)) + random.normal(size=(60, 1))
    quadratic, one, gains = np.zeros((2 * count,) * 2), np.eye(count), random.uniform(0, 1, count)
    quadratic[:count, :count] = np.cov(returns.T)
    sums = np.block([[gains, 0 * gains], [one.sum(0), 0 * gains], [0 * gains, one.sum(0)]])
    matrix, most = np.vstack([sums, np.hstack([-one, one])]), np.r_[np.inf, 1, 4, np.full(count, np.inf)]

    def model(least):
        bounds = np.zeros(2 * count), np.ones(2 * count), np.arange(2 * count) >= count
        return Model(*bounds, rows=(matrix, least, most), quadratic=quadratic)

    solver = Solver(model(np.r_[0.5, 1, 0, np.zeros(count)]))
    for target in 0.5, 0.8, 1.5, 0.1, 0.9, 0.7:
        least = np.r_[target, 1, 0, np.zeros(count)]
        solver.update(row_lower=least)
        again, fresh = solver.solve(), model(least).solve()
        assert again.status == fresh.status == ("optimal" if target < 1 else "infeasible")
        assert target > 1 or again.objective == pytest.approx(fresh.objective, rel=2e-4)


def test_a_refused_change_changes_nothing_and_the_callers_model_stays():
    data = Knapsack(np.random.default_rng(0))
    model = data.model()
    solver, best = Solver(model), data.values()[0]
    for arguments, message in [
        ({"cost": 0, "upper": 2}, "not binary"),
        ({"cost": np.ones(3)}, "has 3 entries, but must have 10"),
        ({"cost": 0, "row_upper": np.nan}, "NaN"),
    ]:
        with pytest.raises(polycut.Error, match=message):
            solver.update(**arguments)
    with pytest.raises(polycut.Error, match="row 5"):
        solver.remove_rows([0, 5])
    assert solver.solve().objective == close_to(best)
    solver.update(cost=0, constant=2)
    assert (solver.solve().objective, model.solve().objective) == (2, close_to(best))
    with pytest.raises(ValueError, match="read-only"):
        model.cost[0] = 1


def test_a_bound_that_gave_a_big_m_cannot_be_loosened(tmp_path):
    (tmp_path / "sets.lp").write_text(
        "max\nx + 2 y\nst\nc: x + y <= 9\nbounds\nx <= 3\ny <= 2\nsos\ns: S1:: x:1 y:2\nend\n"
    )
    solver = Solver(polycut.read(tmp_path / "sets.lp"))
    with pytest.raises(polycut.Error, match=r"column 0 must stay within \[0, 3\]"):
        solver.update(upper=[8, 2])
    for upper, best in ([3, 1], 3), ([3, 2], 4):
        solver.update(upper=upper)
        assert solver.solve().objective == close_to(best)


@pytest.mark.parametrize("head_cost", [0.0, 0.3])
def test_the_best_solutions_are_those_of_enumeration_also_where_binaries_could_be_ordered(head_cost):
    for seed in range(30):
        data = Knapsack(np.random.default_rng(seed), count=6, head_cost=head_cost)
        data.matrix[0, :4], data.variance[:3] = data.matrix[0, 0], data.variance[0]
        wanted, values = [5, 70][seed % 2], data.values()
        result = data.model().solve(solutions=wanted, gap=0)
        assert result.status == "optimal" and result.solution is result.solutions[0]
        assert np.array(result.solutions) @ data.cost + 0.5 == pytest.approx(values[:wanted], abs=1e-5), seed
        assert len({tuple(solution[:6]) for solution in result.solutions}) == len(result.solutions)


def test_the_best_solutions_of_general_integers():
    model = Model([-3, -np.inf], [3, np.inf], [1, 1], least_squares=(np.diag([1, 1.3]), [0.2, 0.5]))
    grid = sorted(((x - 0.2) ** 2 + (1.3 * y - 0.5) ** 2, x, y) for x in range(-3, 4) for y in range(-5, 6))
    assert [tuple(it) for it in model.solve(solutions=12).solutions] == [it[1:] for it in grid[:12]]


@pytest.mark.parametrize("head_cost", [0.0, 0.3])
def test_a_cutoff_an_absolute_gap_and_a_callback(head_cost):
    for seed in range(20):
        data = Knapsack(np.random.default_rng(seed), count=12, head_cost=head_cost)
        model, best, seen = data.model(), data.values()[0], []
        assert model.solve(cutoff=best - 0.01).status == "infeasible"
        assert model.solve(cutoff=best + 0.01, gap=0, time_limit=None).objective == close_to(best)
        rough = model.solve(absolute_gap=3, on_solution=lambda *found, seen=seen: seen.append(found))
        assert rough.status == "optimal" and rough.objective - 3 - 1e-9 <= rough.bound <= best + 1e-9
        values = [value for _, value in seen]
        assert values == sorted(set(values), reverse=True) and values[-1] == rough.objective
        assert all(model.is_feasible(solution) for solution, _ in seen)
    with pytest.raises(ZeroDivisionError):
        model.solve(on_solution=lambda *_: 1 / 0)


def test_a_tree_that_outgrows_its_memory_keeps_its_solution_and_bound():
    random, count = np.random.default_rng(0), 50
    matrix = random.integers(0, 100, (5, count))
    targets = matrix @ (random.random(count) < 0.5)
    model = Model(
        np.zeros(count), np.ones(count), np.ones(count), least_squares=(matrix, targets), constant=1
    )
    result = model.solve(memory_limit=1, node_limit=10**8)
    assert result.status == "memory_limit" and result.bound <= 1 < result.objective
    assert model.is_feasible(result.solution)


@pytest.mark.parametrize("sense", [1, -1])
def test_duals_are_those_of_clarabel_with_the_integers_fixed(sense):
    cp = pytest.importorskip("cvxpy")
    import polycut.cvxpy

    for seed in range(15):
        random, count = np.random.default_rng(seed), 8
        gain, factor = random.uniform(0, 1, count), random.normal(0, 0.4, (12, count))
        unit, weights = 10 ** random.uniform(-2, 2), cp.Variable(count)
        risk = [cp.norm, cp.sum_squares][seed % 2](factor @ weights)
        cost = unit * (risk - gain @ weights)
        objective = cp.Minimize(cost) if sense > 0 else cp.Maximize(-cost)

        def rows(held, weights=weights, unit=unit):
            total = unit * cp.sum(weights) == unit
            return [total, cp.sum(weights[:4]) <= 0.4, weights <= 0.35 * held, weights >= 0.1 * held]

        held, lines = cp.Variable(count, boolean=True), []
        own = rows(held)
        cp.Problem(objective, [*own, cp.sum(held) <= 5]).solve(
            solver=polycut.cvxpy.POLYCUT, gap=0, time_limit=None, log=lines.append
        )
        fixed = rows(held.value.round())
        cp.Problem(objective, fixed).solve(solver="CLARABEL")

        def unique(it):
            # Both rows of a weight that is off are tight, so only their difference is unique.
            return np.hstack([it[0].dual_value, it[1].dual_value, it[2].dual_value - it[3].dual_value])

        assert lines and unique(own) == pytest.approx(unique(fixed), abs=1e-3 * max(unit, 1)), seed


def test_duals_belong_to_the_model_as_it_was_solved():
    rows = np.array([[1, 1, 0], [1, 0, -4]]), -np.inf, [6, 0]
    solver = Solver(Model([0, 0, 0], [9, 9, 1], [0, 0, 1], cost=[3, 1, -1], rows=rows, sense="maximize"))
    result = solver.solve()
    solver.update(cost=[5, 2, 0])
    assert pickle.loads(pickle.dumps(result)).duals is None
    assert result.duals == pytest.approx([1, 2], abs=1e-6)
    assert pickle.loads(pickle.dumps(result)).duals == pytest.approx([1, 2], abs=1e-6)
    assert solver.solve().duals == pytest.approx([2, 3], abs=1e-6)
