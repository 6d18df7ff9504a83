"""`auto` beside its peers, and how it scales. Needs a system that can fork.

python -m experiments.bench [--panels FOLDER] [--walk FOLDER] [--cases FILE.jsonl] [--only PART ...]

A line of --cases is a nonconvex problem for the proofs: {"panel": a file's name without its
endings, "rows": [first, past the last], "assets": names or null, "preference": four numbers}.
"""

import argparse
import json
import logging
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import mvsk_pyomo as mvsk
from experiments import hard_mandates, named_goals, orders, peers
from experiments.common import isolated, peak_megabytes, publish, simulated_panel, timed
from experiments.mandates import dense_sizes, holdings, mandates
from experiments.paper import lifted_against_ipopt
from experiments.peers import PEERS, Preference, score
from experiments.scale import against_ipopt
from experiments.walk_forward import goals, known_truth, walk_forward
from mvsk_pyomo.goals.investors import INVESTORS
from mvsk_pyomo.studies.environment import environment

USUAL = [(1.0, 3.0, 7.0, 14.0), *INVESTORS.values()]
SKEW_HEAVY = [(0, 1, 21, 2), (1, 1, 50, 10), (1, 2, 21, 2), (1, 5, 100, 100), (0.1, 1, 10, 5)]
PROOF_SECONDS, PROOF_CAP = 10.0, 0.4
TURNS = 3
Panels = dict[str, pd.DataFrame]


def load_panels(folder: Path | None) -> Panels:
    if folder is None:
        shapes = [(300, 13), (1300, 30), (250, 50), (290, 450), (250, 2500)]
        return {f"simulated_{n}": simulated_panel(periods, n) for periods, n in shapes}
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    panels = {path.name.split(".")[0]: mvsk.read_returns(path) for path in files}
    return dict(sorted(panels.items(), key=lambda item: item[1].shape[1]))


def speed(panels: Panels, cap: float) -> pd.DataFrame:
    """Geometric mean times over the usual preferences, and the worst distance from the best."""
    names = [name for name in PEERS if name != "yand-mvsk" or find_spec("yand_mvsk")]
    for name in names:  # the forked processes then have nothing to import
        PEERS[name](simulated_panel(20, 4), USUAL[0])
    rows = []
    for panel, returns in panels.items():
        seconds = np.full((len(names), len(USUAL)), cap)
        values = np.full((len(names), len(USUAL)), np.nan)
        # Quick runs take turns, so that a slow spell of the machine falls on no one alone.
        for (j, c), turn, (i, name) in product(enumerate(USUAL), range(TURNS), enumerate(names)):
            print(f"{panel}: {name} at {c}".ljust(70), end="\r", flush=True)
            if turn and seconds[i, j] > 1.0:
                continue
            if run := isolated(timed, partial(PEERS[name], returns, c), cap=cap):
                values[i, j], seconds[i, j] = score(returns, c, run[0]), min(run[1], seconds[i, j])
        best, means = np.nanmin(values, axis=0), np.exp(np.log(seconds).mean(axis=1))
        for i, name in enumerate(names):
            capped = int(np.isnan(values[i]).sum())
            rows.append(
                {"panel": panel, "periods": len(returns), "solver": name}
                | {"ms": f"{1e3 * means[i]:.1f}", "times auto's": f"{means[i] / means[0]:.2f}"}
                | {"worst distance": f"{pd.Series((values[i] - best) / abs(best)).max():.0e}"}
                | {"runs cut off": capped}
            )
    return pd.DataFrame(rows).replace("nan", "")


def hard_cases(panels: Panels, cases: Path | None) -> Iterator[tuple[pd.DataFrame, Preference]]:
    """Nonconvex problems: those in the file `cases`, or else random windows of 52 periods."""
    if cases is not None:
        for case in map(json.loads, cases.read_text().splitlines()):
            window = panels[case["panel"]].iloc[slice(*case["rows"])]
            yield window[case["assets"] or window.columns], tuple(case["preference"])
        return
    rng = np.random.default_rng(0)
    for returns in panels.values():
        for c in SKEW_HEAVY[:3]:
            first = rng.integers(max(len(returns) - 52, 1))
            yield returns.iloc[first : first + 52], c


def proofs(panels: Panels, cases: Path | None, cap: float | None = None) -> pd.DataFrame:
    """How often each finds the best portfolio, and how often it proves that.

    SCIP is run only without a cap on the weights.
    """
    rows = []
    for number, (returns, c) in enumerate(hard_cases(panels, cases)):
        print(f"proof {number + 1}".ljust(70), end="\r", flush=True)
        problem = mvsk.Problem(returns, c, [mvsk.Bounds(upper=cap)] if cap else [])
        runs = {
            "auto": mvsk.solve(problem),
            "auto, certify": mvsk.solve(problem, certify=True, time_limit=PROOF_SECONDS),
        }
        found = {
            name: ((run.weights.to_numpy(), run.optimality == "global"), run.seconds)
            for name, run in runs.items()
        }
        if find_spec("pyscipopt") and not cap:
            run = partial(peers.scip, returns, c, abs(runs["auto"].objective), PROOF_SECONDS)
            found["SCIP"] = isolated(timed, run, 0.0001, cap=2 * PROOF_SECONDS) or (
                (np.ones(returns.shape[1]), False),
                2 * PROOF_SECONDS,
            )
        values = {name: score(returns, c, weights) for name, ((weights, _), _) in found.items()}
        best = min(values.values())
        for name, ((_, proved), seconds) in found.items():
            near = values[name] - best <= 1e-4 * abs(best)
            rows.append({"solver": name, "best": near, "proved": proved, "seconds": seconds})
    table = pd.DataFrame(rows).groupby("solver", sort=False)
    return table.agg(
        cases=("best", "size"),
        found_best=("best", "sum"),
        proved=("proved", "sum"),
        median_seconds=("seconds", "median"),
    ).reset_index()


def _measure(periods: int, assets: int, method: str, formulation: str | None) -> tuple[float, int]:
    """Seconds and peak megabytes, in a process of their own."""
    warnings.simplefilter("ignore", mvsk.DataWarning)
    mvsk.solve(mvsk.Problem(simulated_panel(20, 4)))
    returns = simulated_panel(periods, assets)
    if method in ("sample", "shrinkage"):
        problem = partial(mvsk.Problem, returns, estimate=method)
        seconds = timed(lambda: mvsk.solve(problem()).objective, 4.0, 5)[1]
    else:
        steps = 10 if formulation == "lifted" else 1
        result = mvsk.solve(
            mvsk.Problem(returns), method, formulation=formulation, max_iterations=steps
        )
        seconds = result.history["seconds"].diff().mean() if steps > 1 else result.setup_seconds
    return seconds, peak_megabytes()


def sizes() -> pd.DataFrame:
    """Time and peak memory on large simulated panels."""
    tasks = [
        ("auto", 1_000, 5_000, "sample", None),
        ("auto", 1_000, 50_000, "sample", None),
        ("auto", 10_000, 5_000, "sample", None),
        ("auto, shrinkage", 250, 2_500, "shrinkage", None),
        ("auto, shrinkage", 1_000, 5_000, "shrinkage", None),
        ("compact set-up", 250, 50, "dca", "compact"),
        ("compact set-up", 250, 200, "dca", "compact"),
        ("one lifted subproblem", 250, 20, "dca", "lifted"),
    ]
    rows = [(*task[:3], *isolated(_measure, *task[1:], cap=600, fresh=True)) for task in tasks]
    table = pd.DataFrame(rows, columns=["task", "periods", "assets", "seconds", "peak MB"])
    first = table.groupby("task")["seconds"].transform("first")
    return table.assign(**{"times the first": (table["seconds"] / first).round(1)})


def frontiers(panels: Panels) -> pd.DataFrame:
    """The time of a frontier of 50 points on each panel, and how well it meets its targets."""
    rows = []
    for (panel, returns), preference in product(panels.items(), ("crra:6", "risk-seeking")):
        problem = mvsk.Problem(returns, preference)
        found, seconds = timed(partial(mvsk.frontier, problem, 50), 3.0, 3)
        one = timed(partial(mvsk.solve, problem))[1]
        rows.append(
            {"panel": panel, "preference": preference, "seconds": round(seconds, 2)}
            | {"times one solve": round(seconds / one)}
            | {"converged": int((found.table["status"] == "converged").sum())}
            | {"worst miss": f"{(found.table['mean'] - found.table['target']).abs().max():.0e}"}
        )
    return pd.DataFrame(rows)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--panels", type=Path, help="a folder of return files; else simulated")
    parser.add_argument("--walk", type=Path, help="more return files, for the walk forward alone")
    parser.add_argument(
        "--untuned", type=Path, help="panels that had no part in the prior's choice"
    )
    parser.add_argument("--skip", nargs="+", default=[], help="panels not to walk forward")
    parser.add_argument("--cases", type=Path, help="problems to prove; else random windows")
    parser.add_argument("--cap", type=float, default=30.0, help="seconds for each slow peer")
    parser.add_argument("--only", nargs="+", help="the tables to make, such as speed or proofs")
    parser.add_argument("--into", type=Path, default=Path("results/bench"))
    given = parser.parse_args(arguments)
    warnings.simplefilter("ignore", mvsk.DataWarning)
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    panels = load_panels(given.panels)
    walked = panels | (load_panels(given.walk) if given.walk else {})
    walked = {name: table for name, table in walked.items() if name not in given.skip}
    largest = max(panels.values(), key=lambda table: table.shape[1])
    longest = max(panels.values(), key=len)
    near = [min(panels.values(), key=lambda table: abs(table.shape[1] - n)) for n in (50, 500)]
    parts: dict[str, Callable[[], pd.DataFrame]] = {
        "speed": partial(speed, panels, given.cap),
        "sizes": sizes,
        "frontiers": partial(frontiers, panels),
        "mandates": partial(mandates, largest),
        "working_sets": partial(against_ipopt, largest),
        "lifted": lifted_against_ipopt,
        "dense_sizes": dense_sizes,
        "holdings": lambda: pd.concat(map(holdings, near)),
        "mixes": partial(hard_mandates.mixes, longest, near[1]),
        "tracking": partial(hard_mandates.tracking, near[1]),
        "named_goals": partial(named_goals.side_by_side, near[1]),
        "orders": orders.times,
        "rounding": partial(orders.closeness, panels),
        "untuned": lambda: walk_forward(load_panels(given.untuned), tuned=False),
        "walk_forward": partial(walk_forward, walked),
        "goals": partial(goals, walked),
        "known_truth": known_truth,
        "proofs": partial(proofs, panels, given.cases),
        "capped_proofs": partial(proofs, panels, given.cases, PROOF_CAP),
    }
    if unknown := set(given.only or ()) - set(parts):
        parser.error(f"no table {min(unknown)}; choose from {', '.join(parts)}")
    print(environment())
    for name in given.only or parts:
        publish(given.into, name, parts[name]())


if __name__ == "__main__":
    main()
