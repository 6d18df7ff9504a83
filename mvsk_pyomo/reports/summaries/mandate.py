"""What a portfolio was asked to do, in the words of a committee."""

from mvsk_pyomo.goals.investors import preference_name
from mvsk_pyomo.result import Result

_AIMS = {
    "variance": "the least variance",
    "cvar": "the least expected shortfall",
    "tracking-error": "the least tracking error against the benchmark",
    "risk-parity": "an equal share of the risk from each holding",
    "utility": "the highest power utility",
    "modified-var": "the least value at risk, allowing for skewness and kurtosis",
    "modified-es": "the least expected shortfall, allowing for skewness and kurtosis",
    "sharpe": "the highest Sharpe ratio",
    "skewness": "the highest skewness",
    "kurtosis": "the least kurtosis",
    "pgp": "each of the four moments as near as can be to its own best",
}
_MOMENTS = ("a high mean", "low variance", "high skewness", "low kurtosis")


def goal_line(result: Result) -> str:
    """A sentence on the goal. One that `_AIMS` does not describe is only named."""
    preference = preference_name(result.preference)
    if (name := result.goal or preference) != preference:
        own = result.problem and result.problem.goal.users_own  # whatever it is called
        aim = "the least value of a function of your own" if own else _AIMS.get(name.split(":")[0])
        return f"Goal {name}: {aim}." if aim else f"Goal {name}."
    wishes = [words for words, c in zip(_MOMENTS, result.preference, strict=False) if c]
    *first, last = wishes + ["the moments past the fourth"] * any(result.preference[4:])
    aim = f"the best balance of {', '.join(first)} and {last}" if first else last
    return f"Preference {name}: {aim}."


def terms(result: Result) -> list[str]:
    """The constraints, and any benchmark and riskless rate."""
    lines = [result.mandate or "The saved result does not record its constraints."]
    if (problem := result.problem) is None:
        return lines
    if benchmark := problem.instance.benchmark:
        kind = "fixed weights" if benchmark.index is None else "an index"
        lines.append(f"The benchmark is {kind}.")
    if rate := problem.riskless_rate:
        lines.append(f"Sharpe ratios are measured from a riskless rate of {100 * rate:g}% a year.")
    return lines
