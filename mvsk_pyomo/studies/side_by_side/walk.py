"""One walk forward of all the entries, on the first problem's returns and at the same cost."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.trading import cost_rate, cost_warnings
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import listed, warn
from mvsk_pyomo.errors import InputError, require_choice
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.studies.side_by_side.entries import Entry
from mvsk_pyomo.studies.side_by_side.notes import grouped
from mvsk_pyomo.studies.side_by_side.outcome import JointBacktest
from mvsk_pyomo.studies.side_by_side.solves import Solves, status_of
from mvsk_pyomo.studies.walk_forward.decision import Decision, fixed
from mvsk_pyomo.studies.walk_forward.ledger import Ledger, tabulated
from mvsk_pyomo.studies.walk_forward.notes import failures, look_ahead, timetable, warnings_of_walk
from mvsk_pyomo.studies.walk_forward.performance import BENCHMARK, EQUAL, summarize
from mvsk_pyomo.studies.walk_forward.schedule import Rebalance, schedule
from mvsk_pyomo.studies.walk_forward.utility import risk_aversion
from mvsk_solvers.clock import Clock

_LEADS = ["lead", "lead_low", "lead_high", "lead_p_value"]
_COUNTS = ["failed_rebalances", "partial_rebalances"]


def steps_of(
    problem: Problem, window: int, rebalance: int | str, expanding: bool
) -> list[Rebalance]:
    returns = problem.instance.setting.require_history("A walk forward").whole
    dated = isinstance(returns.index, pd.DatetimeIndex | pd.PeriodIndex)
    if rebalance == "quarterly" and not dated:
        raise InputError(
            "To rebalance quarterly, which is the default, the returns need dates. Give a number "
            f"of periods instead, such as {option('rebalance', 13)}."
        )
    return schedule(returns, window, rebalance, expanding)


class Walk:
    """The ledgers of all the entries. Making one checks the settings, before anything is solved."""

    def __init__(
        self,
        entries: Sequence[Entry],
        first: Problem,
        window: int,
        rebalance: int | str,
        expanding: bool,
        cost: float,
        baseline: str,
    ) -> None:
        self._entries, self._first, self._baseline = {e.name: e for e in entries}, first, baseline
        require_choice("baseline", baseline, dict.fromkeys([*self._entries, EQUAL]))
        self._cost = cost_rate(cost, "The cost")
        self._steps = steps_of(first, window, rebalance, expanding)
        self.schedules = {
            entry.name: steps_of(entry.problem, window, rebalance, expanding)
            for entry in entries
            if entry.problem is not None
        }
        """The rebalances of each entry that is solved. They differ only in their usable assets."""
        self._returns = first.instance.setting.require_history("A walk forward").whole
        self._ledgers = {name: self._ledger() for name in self._entries}
        self._decisions: dict[str, list[Decision]] = {name: [] for name in self._entries}
        self._done = 0
        timing = timetable(window, rebalance, expanding, self._cost)
        self._settings = f"Walked forward with {timing}. Each portfolio starts in cash."

    def _ledger(self) -> Ledger:
        return Ledger(self._returns, np.full(self._returns.shape[1], self._cost))

    def _end(self, k: int) -> int:
        """The period after the last one in which the weights of rebalance k are held."""
        return self._steps[k + 1].start if k + 1 < len(self._steps) else len(self._returns)

    def go(
        self, solves: Solves, ahead: Mapping[tuple[str, int], Decision], stopped: bool, clock: Clock
    ) -> None:
        """Book the rebalances in order. Once `stopped`, go only as far as was decided `ahead`."""
        for k, step in enumerate(self._steps):
            if stopped and any((name, step.start) not in ahead for name in self.schedules):
                return
            for name, entry in self._entries.items():
                decision = self._decision(entry, k, solves, ahead.get((name, step.start)))
                own = self.schedules.get(name, self._steps)[k]
                self._ledgers[name].advance(own, self._end(k), decision)
                self._decisions[name].append(decision)
            self._done += 1
            clock.report(f"{self._done} of {len(self._steps)} rebalances done")

    def _decision(self, entry: Entry, k: int, solves: Solves, made: Decision | None) -> Decision:
        if entry.error is not None:
            return Decision(None, status_of(entry.error), str(entry.error))
        if entry.problem is None:
            assert entry.weights is not None
            return fixed(entry.weights, self._steps[k])
        if made is None:
            held = self._ledgers[entry.name].held
            held = None if held is None else held[entry.positions]
            made = solves.decide(entry.name, self.schedules[entry.name][k], held)
        if made.weights is None:
            return made
        return replace(made, weights=entry.spread(made.weights, len(self._first.assets)))

    def backtest(self, unsolved: Container[str]) -> JointBacktest:
        """The backtest of the rebalances that all the entries have finished.

        It also issues the walk's warnings. An entry that is `unsolved` failed in sample, which is
        reported already, so it gets no warning for failing here too.
        """
        first, ledgers, done = self._first, self._ledgers, self._done
        start = self._steps[0].start
        periods = self._returns.index[start : self._end(done - 1) if done else start]
        earned = {name: ledger.earned[: len(periods)] for name, ledger in ledgers.items()}
        returns = pd.DataFrame(earned, periods, dtype=float)
        idle = [name for name, ledger in ledgers.items() if ledger.held is None]
        records, weights, delistings = tabulated(ledgers, done, self._returns.columns)
        aversion = risk_aversion(first)

        if self._baseline in returns:
            baseline = returns[self._baseline].copy()
        else:
            baseline = pd.Series(self._earned(first.instance.box.equal_weights()), periods, float)
        summary = self._summary(returns, records, baseline, aversion)
        if len(summary):
            summary.loc[idle, summary.columns.difference(_COUNTS)] = np.nan
            unled = summary.index if self._baseline in idle else summary.index == self._baseline
            summary.loc[unled, _LEADS] = np.nan
        returns[idle] = np.nan

        mandates = {n: [e.problem.mandate] for n, e in self._entries.items() if e.problem}
        return JointBacktest(
            summary=summary,
            returns=returns,
            rebalances=records.drop(columns="first"),
            weights=weights,
            notes=self._notes(records, idle, unsolved),
            periods_per_year=first.periods_per_year,
            risk_aversion=aversion,
            delistings=delistings,
            baseline=self._baseline,
            baseline_returns=returns.get(self._baseline, baseline).rename(self._baseline),
            fixed=tuple(entry.name for entry in self._fixed),
            mandates=tuple(grouped(mandates)),
            start=self._returns.index[start - 1],
            riskless_rate=first.riskless_rate,
        )

    def _earned(self, weights: np.ndarray) -> list[float]:
        """The returns of fixed weights that are not among the entries, such as a benchmark's."""
        ledger = self._ledger()
        for k, step in enumerate(self._steps[: self._done]):
            ledger.advance(step, self._end(k), fixed(weights, step))
        return ledger.earned

    def _summary(
        self, returns: pd.DataFrame, records: pd.DataFrame, baseline: pd.Series, aversion: float
    ) -> pd.DataFrame:
        """Summarize the entries under numbers, since `summarize` treats two names specially."""
        first, numbers = self._first, {name: str(i) for i, name in enumerate(returns)}
        table = returns.rename(columns=numbers).assign(**{EQUAL: baseline.to_numpy()})
        if (benchmark := first.instance.benchmark) is not None:
            if benchmark.index is not None:
                table[BENCHMARK] = benchmark.index.to_numpy()[self._steps[0].start :][: len(table)]
            elif benchmark.weights is not None:
                table[BENCHMARK] = self._earned(benchmark.weights)
        numbered = records.rename(index=numbers, level="strategy")
        summary = summarize(table, numbered, first.periods_per_year, aversion, first.riskless_rate)
        if summary.empty:
            return summary
        return summary.iloc[: len(numbers)].set_axis(pd.Index([*numbers], name="strategy"))

    @property
    def _fixed(self) -> list[Entry]:
        return [e for e in self._entries.values() if e.problem is None and e.error is None]

    def _notes(
        self, records: pd.DataFrame, idle: list[str], unsolved: Container[str]
    ) -> tuple[str, ...]:
        """The notes, from the data to the settings. The `idle` entries never held anything."""
        invested = records[~records.index.isin(idle, level="strategy")]
        warned = [*self._warnings(), *failures(invested)]
        if self._baseline in idle and self._done:
            warned.append(f"There are no leads, since {self._baseline} never held anything.")
        reasons = {n: self._decisions[n][0].message for n in idle if self._done}
        absent = {n: f"{n}: Never held anything. {why}" for n, why in reasons.items()}
        for text in [*warned, *(text for name, text in absent.items() if name not in unsolved)]:
            warn(text)
        said = [*absent.values(), *warned, *self._what_was_done()]
        return (self._first.notes[0], *said, self._settings)

    def _warnings(self) -> Iterator[str]:
        yield from cost_warnings(self._cost)
        if fitted := [entry.name for entry in self._fixed if entry.result is not None]:
            yield (
                f"Look-ahead in {listed(fitted)}: a loaded result or a tilt cannot be solved again "
                "in each window, so its weights are held throughout. If they were fitted to these "
                "periods, its figures are not out of sample. Give a Problem to test the strategy."
            )
        yield from grouped({name: self._of_entry(entry) for name, entry in self._entries.items()})

    def _of_entry(self, entry: Entry) -> Iterator[str]:
        ledger, problem = self._ledgers[entry.name], entry.problem
        if ledger.held is None:
            return
        if problem is not None:
            if not self._cost and any(rule.charges for rule in problem.constraints):
                remedy = f"Give {option('cost')}."
                yield f"It weighs TransactionCosts, but the walk charges none. {remedy}"
            yield from look_ahead(problem)
        assets, steps = (problem or self._first).assets, self.schedules.get(entry.name, self._steps)
        decisions = self._decisions[entry.name]
        yield from warnings_of_walk("the portfolio", assets.index, steps, [ledger], decisions)

    def _what_was_done(self) -> Iterator[str]:
        solved = [self._entries[name] for name in self.schedules]
        if again := [entry.name for entry in solved if entry.given == "result"]:
            yield (
                f"Solved again in each window, from the result's own problem: {listed(again)}. "
                "The result's weights play no part in the walk."
            )
        given = [e.name for e in solved if e.problem and e.problem.expected_returns is not None]
        if given:
            yield (
                f"The same expected returns serve in every window of {listed(given)}. That is "
                "look-ahead if they came from these periods."
            )
        usable = np.all([step.usable for step in self._steps], axis=0)
        if shared := [e.name for e in self._fixed if np.asarray(e.weights)[~usable].any()]:
            yield (
                f"Where an asset lacks a full window, the others share its fixed weight: "
                f"{listed(shared)}."
            )
        if held := [e.name for e in self._fixed if e.result is None and e.name != EQUAL]:
            yield (
                f"Rebalanced to the same fixed weights throughout: {listed(held)}. That is "
                "look-ahead if they were chosen in the light of these periods."
            )
