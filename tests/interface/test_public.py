"""What users' programs rely on. Add to these lists; never take away, rename or reorder."""

import inspect
import json
from dataclasses import fields
from functools import reduce
from pathlib import Path

import pytest
import typer

import mvsk_pyomo as mvsk
import mvsk_solvers
from mvsk_pyomo.cli.app import app
from mvsk_pyomo.estimator import MVSKOptimizer
from mvsk_pyomo.studies.walk_forward import decision

PARALLEL = "jobs scheduler progress"
READING = (
    "prices returns percent log_returns assets exclude from_ to missing sheet table "
    "date_column asset_column value_column date_order decimal encoding gross_returns layout"
)
# Each name's parameters, with * before those that are by keyword only. None: not called by users.
PORTFOLIOS = {
    "Problem": "returns preference constraints expected_returns * estimate goal periods_per_year "
    "current market_values missing benchmark riskless_rate views annual_expected_returns",
    "Shrinkage": "intensity factors means * market max_sharpe",
    "View": "assets value confidence * annual",
    "read_views": "path",
    "Weighted": "half_life probabilities",
    "SkewT": "",
    "CoMoments": "mean covariance coskewness cokurtosis",
    "solve": "problem method * solver formulation start time_limit certify tolerance "
    "max_iterations dca progress working_set solver_options log",
    "DCAOptions": "stopping line_search projection finite_difference partial",
    "compare": f"problem methods solvers * formulation start time_limit dca {PARALLEL} "
    "starts seed within working_set solver_options log",
    "standings": "table within",
    "performance_profile": "table by within",
    "decomposition": "problem kind",
    "frontier": f"problem points * means preferences method solver time_limit {PARALLEL} "
    "working_set solver_options log",
    "tilt": "returns reference tracking_error * steps constraints expected_returns solver "
    "time_limit progress estimate periods_per_year current market_values solver_options log "
    "benchmark riskless_rate views annual_expected_returns",
    "backtest": f"problem window rebalance * cost method solver time_limit {PARALLEL} "
    "expanding benchmark working_set solver_options log",
    "side_by_side": "entries window rebalance cost * baseline expanding yardsticks level method "
    f"solver time_limit {PARALLEL} working_set solver_options log",
    "read_returns": f"sources * {READING}",
    "example_returns": "",
    "read_constraints": "path * layout",
    "read_weights": "path * market_values layout assets",
    "read_holdings": "path layout * assets",
    "Layout": "* sheet table header_row encoding decimal where skip transpose date date_order "
    "asset weight value shares price group percent cash duplicates",
    "Holdings": "shares prices cash * values date",
    "orders": "result lot fee min_trade sell_others",
    "load_result": "path",
    "save": "outcome path * runs title",
    "plot": "outcome",
    "build_model": "problem",
    "export_model": "problem path",
    "coskewness": "returns * independent",
    "cokurtosis": "returns * independent",
    "Bounds": "lower upper",
    "Budget": "total",
    "Shorting": "short gross",
    "Groups": "members lower upper",
    "Exposure": "loadings lower upper target name",
    "Mean": "lower upper target * annual",
    "Volatility": "* lower upper annual",
    "ThirdMoment": "* lower upper",
    "FourthMoment": "* lower upper",
    "Skewness": "* lower upper",
    "ExcessKurtosis": "* lower upper",
    "TrackingError": "* lower upper benchmark annual",
    "CVaR": "upper level * weighted",
    "Turnover": "* upper current one_way",
    "TransactionCosts": "* rate current horizon",
    "MaxAssets": "count",
    "MinHolding": "size",
} | dict.fromkeys(
    [
        "Result",
        "Orders",
        "TiltResult",
        "Split",
        "Frontier",
        "Backtest",
        "SideBySide",
        "Moments",
        "Status",
        "MVSKError",
        "InputError",
        "DataError",
        "UnboundedError",
        "InfeasibleError",
        "SolverError",
        "DataWarning",
        "Interrupted",
        "WorkersLostError",
    ]
)
SOLVERS = {
    "solve_model": "model * solver time_limit solver_options log",
    "solve_dc": "model variables h subgradient * line_search solver tolerance max_iterations "
    "time_limit solver_options log",
    "Armijo": "reach beta sigma epsilon",
    "ExactSearch": "degree",
    "decompose": "polynomial",
} | dict.fromkeys(
    ["DCSOS", "Outcome", "Status", "ModelError", "OptionError", "SolverUnavailableError"]
)
# The methods that users call, with their parameters.
METHODS = {
    mvsk.Problem: {
        "objective": "weights",
        "moments": "weights",
        "risk": "weights level",
        "contributions": "weights level",
    },
    mvsk.Holdings: {"with_cash": "amount", "with_prices": "prices * overrule source date"},
    mvsk.Split: dict.fromkeys(["g", "h", "g_gradient", "h_gradient"], "weights")
    | {"subproblem": "weights * epigraph", "export": "path weights"},
}

DATA = "example no-percent " + READING.replace("from_", "from").replace("_", "-")
ESTIMATE = "estimate half-life probabilities factors intensity market max-sharpe periods-per-year"
HOLDINGS = "current market-values"
MARKET = "benchmark benchmark-column riskless-rate"
LIMITS = "max-weight max-assets constraints views annual-expected-returns"
PROBLEM = f"{DATA} {ESTIMATE} {HOLDINGS} {MARKET} {LIMITS} expected-returns output"
SOLVING = f"{PROBLEM} json plot report title solver time-limit solver-option log"
METHOD = "method working-set no-working-set"
PAPER = "formulation start stopping projection finite-difference partial line-search"
FLAGS = {
    "solve": f"{SOLVING} goal preference {METHOD} {PAPER} certify max-iterations tolerance "
    "orders cash last-prices lot fee min-trade sell-others",
    "compare": f"{SOLVING} goal preference {METHOD} {PAPER} jobs scheduler each starts seed "
    "within cross-working-set runs",
    "frontier": f"{SOLVING} preference {METHOD} points means jobs scheduler",
    "tilt": f"{SOLVING} reference tracking-error steps",
    "backtest": f"{SOLVING} goal preference {METHOD} window rebalance cost jobs scheduler "
    "expanding benchmark benchmark-column",
    "side-by-side": f"{SOLVING} goal preference {METHOD} window rebalance cost jobs scheduler "
    "expanding portfolio baseline level",
    "export": f"{PROBLEM} goal preference subproblem start",
    "inspect": f"{DATA} json current groups",
}

MOMENTS = "mean variance third_moment fourth_moment volatility skewness excess_kurtosis"
RISK = "sharpe modified_var modified_es var cvar max_drawdown"
RESULT = {
    "": "format_version kind weights objective moments status message optimality lower_bound "
    "kkt_residual method solver formulation iterations seconds setup_seconds solve_seconds "
    "history constraints preference data notes estimate intensities goal ideals "
    "trades cost current_moments capital steps found_by working_set skipped_boosts variables "
    "mandate means",
    "data": "periods assets",
    "moments": MOMENTS,
    "steps": "stage engine iterations seconds",
    "history": "seconds objective kkt_residual step boost",
    "constraints": "constraint value lower upper binding shadow_price",
}
BACKTEST = (
    "kind summary returns rebalances weights notes periods_per_year risk_aversion delistings "
    "goal riskless_rate start calendar_returns worst_drawdowns rolling_window rolling_volatility "
    "tail_risk"
)
WALKED = (
    f"strategy {MOMENTS} total_return annual_return max_drawdown mean_turnover total_cost "
    "failed_rebalances certainty_equivalent lead lead_low lead_high lead_p_value sharpe_ratio "
    "partial_rebalances"
)
STRATEGIES = ["MVSK", "mean-variance", "equal weights"]
ORDERS = "tickets table cash fees capital weights constraints missed tracking_error prices notes"
FILES = {
    "held.csv": "Symbol,Quantity,Price\nGold,10,100\nBonds,20,50\n",
    "weights.csv": "asset,weight\nGold,0.5\nBonds,0.5\n",
    "groups.csv": "asset,group\nGold,real\n",
}
KEYS = {
    "solve --assets Gold,Bonds --estimate shrinkage --max-weight 0.6 --current held.csv --fee 1": {
        "intensities": "means comoments",
        "means": "asset sample prior final",
        "trades": "asset current target trade current_value target_value trade_value",
        "current_moments": MOMENTS,
        "orders": ORDERS,
        "orders/tickets": "asset side shares price value",
        "orders/table": "asset price held trade after value",
        "orders/constraints": "constraint value lower upper miss",
        "orders/prices": "asset price source date",
    },
    "solve --assets Gold,Bonds --goal pgp:1,1,0,0": {"ideals": "aim ideal value distance exponent"},
    "solve": RESULT
    | {
        "": RESULT[""] + " risk contributions turnover",
        "risk": RISK,
        "contributions": f"asset mean volatility third_moment fourth_moment {RISK}",
    },
    "tilt": RESULT
    | {"": RESULT[""] + " risk contributions turnover delta reference reference_moments"},
    "compare --method auto": {
        "": "format_version kind table environment notes mandate",
        "environment": "mvsk-pyomo pyomo numpy scipy ipopt python machine",
        "table": "method solver formulation status iterations setup_seconds solve_seconds "
        "objective distance_from_best kkt_residual message own_steps working_set skipped_boosts",
    },
    "compare --method auto --starts 2": {
        "": "format_version kind table environment notes within starts standings profiles mandate",
        "table": "problem start method solver formulation status iterations setup_seconds "
        "solve_seconds objective distance_from_best kkt_residual message own_steps "
        "working_set skipped_boosts assets",
        "standings": "method solver runs converged best_share fastest_share median_iterations "
        "median_seconds worst_distance",
        "profiles": "seconds iterations",
    },
    "frontier --points 2": {
        "": "format_version kind table weights notes periods_per_year marks mandate",
        "table": f"preference target objective {MOMENTS} holdings status optimality "
        "dominated message",
        "marks": f"portfolio {MOMENTS}",
    },
    "backtest --window 250 --rebalance 10": {
        "": f"format_version {BACKTEST}",
        "returns": ["period", *STRATEGIES],
        "calendar_returns": ["year", "part_year", *STRATEGIES],
        "rolling_volatility": ["period", *STRATEGIES],
        "worst_drawdowns": "strategy rank depth peak trough recovery periods",
        "tail_risk": "strategy var cvar level",
        "summary": WALKED,
        "rebalances": "strategy period turnover cost status message assets",
    },
    "side-by-side --goal variance": {
        "": "format_version kind weights summary distances details backtest measured_by level "
        "periods_per_year riskless_rate mandate notes",
        "summary": f"portfolio {MOMENTS} {RISK} holdings status message",
        "details": "portfolio given goal estimate mandate optimality method solver iterations "
        "seconds",
    },
    "side-by-side --goal variance --window 250 --rebalance 10 --benchmark weights.csv": {
        "summary": f"portfolio {MOMENTS} {RISK} tracking_error holdings status message",
        "backtest": f"{BACKTEST} baseline baseline_returns fixed",
        "backtest/summary": f"{WALKED} tracking_error information_ratio",
    },
    "inspect --current held.csv --groups groups.csv": {
        "current": "asset shares price value cash has_returns",
        "groups": "asset group has_returns",
    },
    "inspect --current weights.csv": {"current": "asset weight has_returns"},
    "inspect": {
        "": "format_version kind summary periods assets from to frequency periods_per_year choice "
        "by_asset",
        "by_asset/Gold": "periods from to first last mean volatility worst best",
    },
}


def parameters(function):
    found = inspect.signature(function).parameters.values()
    keywords = [p.name for p in found if p.kind is p.KEYWORD_ONLY]
    others = [p.name for p in found if p.name not in keywords]
    return " ".join(others + ["*"] * bool(keywords) + keywords)


@pytest.mark.parametrize(("package", "pinned"), [(mvsk, PORTFOLIOS), (mvsk_solvers, SOLVERS)])
def test_names_and_parameters(package, pinned):
    assert set(package.__all__) == set(dir(package)) == set(pinned)
    for name, expected in pinned.items():
        found = getattr(package, name)
        assert expected is None or parameters(found) == expected, name


def test_defaults():
    pinned = json.loads(Path(__file__).with_name("defaults.json").read_text())
    for name, defaults in pinned.items():
        found = getattr(mvsk, name, None) or getattr(mvsk_solvers, name, MVSKOptimizer)
        now = inspect.signature(found).parameters
        assert {key: now[key].default for key in defaults} == defaults, name


def test_the_estimators_parameters():
    assert parameters(MVSKOptimizer) == (
        "preference constraints method solver time_limit portfolio_params fallback "
        "previous_weights raise_on_failure * estimate goal prior_estimator periods_per_year"
    )


def test_what_results_hold():
    pinned = {
        mvsk.Result: RESULT[""]
        .replace("format_version kind", "")
        .replace("data", "periods")
        .removesuffix(" means"),
        mvsk.TiltResult: "delta reference reference_moments",
        mvsk.Frontier: "table weights notes periods_per_year marks mandate",
        mvsk.Backtest: "summary returns rebalances weights notes delistings periods_per_year "
        "risk_aversion goal riskless_rate start",
        mvsk.SideBySide: "weights summary distances backtest details results measured_by level "
        "periods_per_year riskless_rate notes",
        mvsk.Moments: MOMENTS,
        mvsk.Orders: ORDERS.replace("tickets", "result"),
        mvsk.Holdings: "shares prices cash values summary",
        mvsk_solvers.Outcome: "x objective status message kkt_residual iterations history "
        "multipliers refined skipped_boosts",
        mvsk_solvers.DCSOS: "plus minus factor",
    }
    for kind, names in pinned.items():
        assert set(names.split()) <= {field.name for field in fields(kind)}, kind


def test_methods_and_their_parameters():
    for kind, methods in METHODS.items():
        for name, expected in methods.items():
            assert parameters(getattr(kind, name)) == f"self {expected}", (kind, name)


def test_properties():
    pinned = {
        mvsk.Problem: "assets returns preference constraints expected_returns estimate goal "
        "periods_per_year benchmark riskless_rate views means notes mandate",
        mvsk.Result: "holdings turnover risk contributions candidates means level",
        mvsk.Backtest: "calendar_returns part_years worst_drawdowns rolling_window "
        "rolling_volatility tail_risk level",
        mvsk.Orders: "tickets",
        mvsk.Holdings: "capital",
        mvsk_solvers.DCSOS: "g h",
    }
    for kind, names in pinned.items():
        assert set(names.split()) <= set(dir(kind)), kind


def test_what_catches_each_error():
    pinned = {
        mvsk.MVSKError: [mvsk.InputError, mvsk.InfeasibleError, mvsk.SolverError],
        mvsk.InputError: [mvsk.DataError, mvsk.UnboundedError],
        mvsk.SolverError: [mvsk.WorkersLostError],
        mvsk_solvers.ModelError: [mvsk_solvers.OptionError],
        ValueError: [mvsk.InputError, mvsk_solvers.ModelError, mvsk_solvers.SolverUnavailableError],
        KeyboardInterrupt: [mvsk.Interrupted],
        UserWarning: [mvsk.DataWarning],
    }
    for base, kinds in pinned.items():
        assert all(issubclass(kind, base) for kind in kinds), base


def test_a_repr_is_a_line_or_two():
    caps = {f"asset {i}": 0.1 for i in range(500)}
    problem = mvsk.Problem(mvsk.example_returns(), goal="pgp")
    large = [mvsk.Bounds(upper=caps), mvsk.Weighted(probabilities=[0.002] * 500), problem.estimate]
    assert all(len(repr(each)) < 240 and "\n" not in repr(each) for each in large)
    assert repr(mvsk.MaxAssets(3)) == "MaxAssets(count=3)"
    assert "mean, annualized" in problem._repr_html_()


def test_statuses():
    expected = "converged small_step iteration_limit time_limit failed unbounded interrupted"
    assert " ".join(mvsk.Status) == expected
    assert mvsk_solvers.Status is mvsk.Status


def test_the_statuses_that_studies_add():
    returns = mvsk.example_returns()[["Gold", "Bonds"]]
    entries = {
        "fixed": {"Gold": 1.0},
        "converged": mvsk.Problem(returns),
        "infeasible": mvsk.Problem(returns, constraints=[mvsk.Mean(lower=0.5)]),
    }
    assert mvsk.side_by_side(entries).summary["status"].tolist() == list(entries)
    table = mvsk.compare(mvsk.Problem(returns, goal="sharpe"), ["direct", "dca"], ["ipopt"])
    assert table["status"].tolist() == ["converged", "refused"]
    assert (decision.PARTIAL, decision.FAILED) == ("partial", "failed")  # of a rebalance


def test_commands_and_flags():
    found = {
        name: {flag for p in command.params for flag in p.opts + p.secondary_opts if "--" in flag}
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert found == {name: {f"--{flag}" for flag in flags.split()} for name, flags in FLAGS.items()}


@pytest.mark.parametrize("arguments", KEYS)
def test_json_keys(command, arguments):
    for name, text in FILES.items():
        Path(name).write_text(text)
    record = json.loads(command(*arguments.split(), "--example", "--json")[1])
    for part, keys in KEYS[arguments].items():
        found = reduce(dict.get, filter(None, part.split("/")), record)
        expected = set(keys.split() if isinstance(keys, str) else keys)
        assert set(found[0] if isinstance(found, list) else found) == expected, part
