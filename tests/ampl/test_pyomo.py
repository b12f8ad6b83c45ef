"""Pyomo itself calls the command. Each call starts a process, so the models are few."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.mpec import Complementarity, complements
from pyomo.opt import ReaderFactory

from sdtr_core import ProblemError, load, solve
from sdtr_core.interfaces.ampl.reader import read_nl
from sdtr_core.interfaces.ampl.solution import solution_text
from sdtr_core.records import Status
from tests.ampl.nl_texts import EVERY_SEGMENT

pytestmark = pytest.mark.usefixtures("command_on_path")


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_values_and_duals(sense):
    """Each variable is held at some b and pulled to 0 by its square, so the optimum moves by 2b with b."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(8))
    model.squares = pyo.Expression(expr=sum(variable**2 for variable in x.values()))
    model.goal = pyo.Objective(expr=int(sense) * model.squares + 1, sense=sense)
    model.limits = pyo.ConstraintList()
    for limit in (x[0] >= 1, x[1] <= -2, x[2] == -3, (4, x[3], 9), (-9, x[4], -5), model.squares <= 900):
        model.limits.add(limit)
    x[5].setlb(6)
    x[6].setub(-7)
    x[7].bounds = (8, 8)
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    results = pyo.SolverFactory("sdtr").solve(model, options={"scaling": False, "tolerance": 1e-8})
    pyo.assert_optimal_termination(results)
    held = [1, -2, -3, 4, -5, 6, -7, 8]
    assert [variable.value for variable in x.values()] == pytest.approx(held)
    *duals, slack = (model.dual[limit] for limit in model.limits.values())
    duals += [model.ipopt_zL_out[x[5]], model.ipopt_zU_out[x[6]], model.ipopt_zL_out[x[7]]]
    assert [*duals, slack] == pytest.approx([*(2 * b * int(sense) for b in held), 0], abs=1e-6)


@pytest.mark.parametrize(
    ("limit", "options", "condition"),
    [
        (lambda x, y: x**2 + y**2 <= -1, {}, "infeasible"),
        (lambda x, y: x <= y, {}, "unbounded"),
        (lambda x, y: x**2 + y**2 <= 9, {"max_calls": 3}, "maxIterations"),
    ],
)
def test_termination_conditions(model, limit, options, condition):
    model.goal = pyo.Objective(expr=model.x + model.y)
    model.limit = pyo.Constraint(expr=limit(model.x, model.y))
    assert pyo.SolverFactory("sdtr").solve(model, options=options).solver.termination_condition == condition


@pytest.mark.parametrize("status", Status)
def test_pyomo_calls_only_a_converged_run_optimal(status, tmp_path):
    reading = read_nl(EVERY_SEGMENT)
    result = replace(solve(reading.problem), status=status)
    (tmp_path / "model.sol").write_text(solution_text(reading, result, "Why: so."))
    results = ReaderFactory("sol")(str(tmp_path / "model.sol"))
    assert (results.solver.termination_condition == "optimal") == (status == "converged")
    assert len(results.solution) == (status not in ("unbounded", "evaluation_error"))
    assert results.solver.message == "Why - so."


def test_a_refusal_raises_with_its_reason_in_the_log(model, caplog):
    model.y.domain = pyo.Binary
    model.goal = pyo.Objective(expr=model.x**2 + model.y)
    with pytest.raises(ApplicationError):
        pyo.SolverFactory("sdtr").solve(model, symbolic_solver_labels=True)
    assert "binary or integer variables (`y`)" in caplog.text and model.y.value is None


def written(model, tmp_path):
    model.write(str(tmp_path / "model.nl"), io_options={"symbolic_solver_labels": True})
    return tmp_path / "model.nl"


def test_blocks_become_subproblems(model, tmp_path):
    """Each plant goes halfway from x to its target, and x is the mean of the targets."""

    def plant(block, target):
        block.a, block.b = pyo.Var(), pyo.Var()
        block.tie = pyo.Constraint(expr=block.b == block.a - model.x)
        block.cost = pyo.Expression(expr=(block.a - target) ** 2 + block.b**2)

    model.plant = pyo.Block([1, 2, 6], rule=plant)
    model.goal = pyo.Objective(expr=sum(block.cost for block in model.plant.values()))
    result = solve(load(written(model, tmp_path)))
    assert (result.linking, list(result.subproblems)) == (["x"], ["plant[1]", "plant[2]", "plant[6]"])
    assert (result.x["x"], result.x["plant[6].a"]) == pytest.approx((3, 4.5))


def add_complementarity(model):
    model.part = Complementarity(expr=complements(model.x >= 0, model.y >= 0))
    pyo.TransformationFactory("mpec.nl").apply_to(model)


def add_external_function(model):
    model.steam = pyo.ExternalFunction(library="steam.so", function="enthalpy")
    model.part = pyo.Constraint(expr=model.steam(model.x, "water") <= 1)


def add_piecewise(model):
    model.x.bounds = (0, 2)
    model.part = pyo.Piecewise(model.y, model.x, pw_pts=[0, 1, 2], f_rule=[0, 3, 1], pw_constr_type="EQ")


def add_condition(model):
    model.cost = pyo.Expression(expr=pyo.Expr_if(model.x >= 0, model.x, model.y))
    model.part = pyo.Constraint(expr=model.cost <= 1)


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (add_complementarity, "complementarity"),
        (add_external_function, "external function `enthalpy`"),
        (add_piecewise, "SOS constraints"),
        (add_condition, "named expression `cost` uses if-then-else"),
    ],
)
def test_what_sdtr_lacks_is_refused_as_pyomo_writes_it(model, tmp_path, add, words):
    model.goal = pyo.Objective(expr=model.x**2 + model.y**2)
    add(model)
    with pytest.raises(ProblemError, match=words):
        load(written(model, tmp_path))
