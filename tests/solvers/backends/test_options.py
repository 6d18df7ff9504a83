"""The user's options and the log reach every back end."""

import json
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from mvsk_solvers import OptionError, solve_model
from support import simulated

PROBLEM = mvsk.Problem(simulated(5, 30))
# For each solver: its limit on iterations, a real option, and a word of its log.
SOLVERS = {
    "ipopt": ("max_iter", "tol", "Ipopt"),
    "slsqp": ("maxiter", "ftol", "Iterations"),
    "trust-constr": ("maxiter", "initial_tr_radius", "niter"),
    "filtersqp": ("max_iterations", "TR_radius", "Iterations"),
    "pyomo:scip_direct": ("limits/nodes", "limits/absgap", "SCIP Status"),
}


def rosenbrock():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(-2, 2), initialize=-1.2)
    m.f = pyo.Objective(expr=1 + (1 - m.x[0]) ** 2 + 100 * (m.x[1] - m.x[0] ** 2) ** 2)
    return m


@pytest.mark.parametrize("solver", SOLVERS)
def test_options_overrule_ours_and_the_log_is_the_solvers(solver, capfd):
    limit, real, word = SOLVERS[solver]
    assert solve_model(rosenbrock(), solver=solver).status == "converged"
    assert capfd.readouterr().out == ""
    count = 0 if solver.startswith("pyomo") else 2
    stopped = solve_model(rosenbrock(), solver=solver, solver_options={limit: np.int64(count)})
    assert stopped.status != "converged" or stopped.kkt_residual <= 1e-6
    assert solver.startswith("pyomo") or stopped.iterations <= 3
    assert capfd.readouterr().out == ""
    solve_model(rosenbrock(), solver=solver, solver_options={real: 1}, log=True)
    assert word in capfd.readouterr().out


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_wrong_option_is_refused_by_name_and_in_silence(solver, capfd):
    limit, real, _ = SOLVERS[solver]
    for name, value in (("no_such", 1), (limit, 2.5), (limit, True), (real, "small"), (real, None)):
        with pytest.raises(OptionError, match=name):
            solve_model(rosenbrock(), solver=solver, solver_options={name: value})
    assert capfd.readouterr().out == ""


def test_an_option_that_fails_only_in_a_solve_is_refused_too():
    with pytest.raises(OptionError, match="logger='LOUD'"):
        solve_model(rosenbrock(), solver="filtersqp", solver_options={"logger": "LOUD"})


def test_our_check_outranks_a_loose_tolerance():
    loose = dict.fromkeys(["tol", "compl_inf_tol", "dual_inf_tol", "constr_viol_tol"], 1e3)
    result = mvsk.solve(PROBLEM, "direct", solver_options=loose)
    assert result.message.startswith("IPOPT: solved")
    assert result.status != "converged" or result.kkt_residual <= 1e-6
    stopped = mvsk.solve(PROBLEM, "direct", solver_options={"max_iter": 1})
    assert (stopped.status, stopped.iterations) == ("iteration_limit", 1)


@pytest.mark.parametrize(
    "study",
    [
        lambda **given: mvsk.solve(PROBLEM, "bdca", working_set=True, **given),
        lambda **given: mvsk.compare(PROBLEM, "direct", "ipopt", **given),
        lambda **given: mvsk.frontier(PROBLEM, 2, **given),
        lambda **given: mvsk.tilt(PROBLEM.returns, **given),
        lambda **given: mvsk.backtest(PROBLEM, 25, 5, **given),
    ],
)
def test_every_study_passes_them_on(study, capfd):
    study(solver_options={"print_user_options": "yes", "max_iter": 777}, log=True)
    assert "max_iter = 777" in capfd.readouterr().out
    with pytest.raises(mvsk.InputError, match="max_itr"):
        study(solver_options={"max_itr": 5})


def test_a_comparison_takes_options_by_solver():
    def statuses(options):
        table = mvsk.compare(PROBLEM, "direct", ["ipopt", "slsqp"], solver_options=options)
        return table["status"].tolist()

    assert statuses({"slsqp": {"maxiter": 1}}) == ["converged", "iteration_limit"]
    assert statuses({"max_iter": 1}) == ["iteration_limit", "refused"]
    with pytest.raises(mvsk.InputError, match="ipop"):
        statuses({"ipop": {"max_iter": 1}})


def test_the_log_stays_out_of_the_json():
    flags = "solve --example --method direct --json --log --solver-option max_iter=2"
    run = [sys.executable, "-m", "mvsk_pyomo", *flags.split(), "--solver-option", "tol=1"]
    done = subprocess.run(run, capture_output=True, text=True, check=False)
    assert (json.loads(done.stdout)["iterations"], done.returncode) == (2, 4)
    assert "Number of Iterations....: 2" in done.stderr


@pytest.mark.parametrize("given", [["max_iter"], ["tol=1", "tol=2"], ["max_iter=many"]])
def test_the_command_refuses_an_option_that_it_cannot_pass_on(command, given):
    code, out, err = command("solve", "--example", *(f"--solver-option={one}" for one in given))
    assert (code, out) == (2, "")
    assert given[0].partition("=")[0] in err
