"""In-process GLPK against the glpsol program, and as a Pyomo plugin."""

import math
import shutil

import pyomo.environ as pyo
import pytest
from pytest import approx

import cosim
from controllers.lp import plugin
from controllers.lp.errors import SolveError
from controllers.lp.program import Program
from controllers.lyapunov import Lyapunov
from tests.support import PAPER, generated, play, write

needs_glpsol = pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")


@pytest.fixture(scope="module")
def states():
    class Watcher(generated.Wild):
        def decide(self, seen, award):
            sampled.append(seen)
            return super().decide(seen, award)

    sampled = []
    play(cosim.load(PAPER, {"simulation.start": "2015-04-12T00:00"}), {"mg2": Watcher(1)})
    return sampled[::3]


@needs_glpsol
@pytest.mark.parametrize("v_scale", [1e-3, 1e-1, 1, 1e3, 1e6])
def test_both_solvers_reach_the_same_objective(states, v_scale):
    options = cosim.load(PAPER).microgrids["mg2"].controller.options | {"v_scale": v_scale}
    objectives = {}
    for solver in ("glpk", "glpsol"):
        controller = Lyapunov(solver=solver, **options)
        controller.start(states[0].site)
        objectives[solver] = []
        for seen in states:
            for ask in (
                controller.bid,
                lambda s, c=controller: c.decide(s, cosim.Award(sold_kwh=9)),
            ):
                ask(seen)
                objectives[solver].append(controller.lp.solve())
    assert objectives["glpk"] == approx(objectives["glpsol"], rel=1e-7, abs=1e-5)


@needs_glpsol
def test_a_run_through_glpsol():
    tables = generated.scenario(3)
    played = play(cosim.load(write(tables), {"controller.solver": "glpsol", "simulation.hours": 1}))
    assert played.system["controller_faults"] == 0


def test_a_missing_glpsol_gets_an_install_hint(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(cosim.InputError, match="apt install glpk-utils"):
        cosim.load(PAPER, {"controller.solver": "glpsol"})


def small_model():
    model = pyo.ConcreteModel()
    model.cap = pyo.Param(mutable=True, initialize=4)
    model.x = pyo.Var([0, 1], bounds=(0, 3))
    model.room = pyo.Constraint(expr=model.x[0] + 2 * model.x[1] + 1 <= model.cap + 1)
    model.objective = pyo.Objective(expr=model.x[0] + model.x[1], sense=pyo.maximize)
    return model


def test_the_plugin_solves_and_reports_infeasibility():
    model, solver = small_model(), pyo.SolverFactory(plugin.NAME)
    assert pyo.check_optimal_termination(solver.solve(model))
    assert (model.x[0].value, model.x[1].value) == approx((3, 0.5))
    model.cap = -1
    assert solver.solve(model).solver.termination_condition == pyo.TerminationCondition.infeasible


@pytest.mark.parametrize("bad", [-1, math.nan])
def test_a_program_recovers_from_a_failed_solve(bad):
    lp = Program(small_model, solver="glpk")
    lp["cap"] = bad
    with pytest.raises(SolveError):
        lp.solve()
    lp["cap"] = 2
    lp.solve()
    assert lp["x"] == approx([2, 0])
