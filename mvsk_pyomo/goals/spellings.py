"""Suggests a goal for a wrong name. The command line needs this, so it imports nothing heavy."""

import re
from difflib import get_close_matches

from mvsk_solvers.names import unknown

NAMES = {
    # name: an example of what may follow it
    "variance": "",
    "cvar": ":0.99",
    "tracking-error": "",
    "risk-parity": ":modified-es",
    "utility": ":6",
    "modified-var": ":0.99",
    "modified-es": ":0.99",
    "sharpe": ":0.03",
    "skewness": "",
    "kurtosis": "",
    "pgp": ":1,1,1,1",
}

_OTHER_NAMES = {
    "variance": "vol volatility risk std stdev standarddeviation gmv gmvp mvp",
    "cvar": "es expectedshortfall shortfall conditionalvalueatrisk conditionalvar etl avar tvar",
    "tracking-error": "te tev tracking track indextracking activerisk",
    "risk-parity": "erc rp parity equalrisk equalriskcontribution equalriskcontributions "
    "riskbudget riskbudgeting",
    "utility": "powerutility expectedutility exactutility crrautility isoelastic",
    "utility:1": "kelly log logutility growth growthoptimal",
    "modified-var": "var valueatrisk mvar cfvar cornishfisher",
    "modified-es": "mes mcvar modifiedexpectedshortfall",
    "sharpe": "sharperatio sr msr tangency",
    "skewness": "skew",
    "kurtosis": "kurt",
    "pgp": "goalprogramming polynomialgoalprogramming",
}
_MEANT = {
    other: goal
    for goal, others in _OTHER_NAMES.items()
    for other in [*others.split(), goal.replace("-", "")]
}
_DIRECTION = re.compile(r"^(global)?(min|max)(imum|imi[sz]e|imal)?|^(least|lowest|highest|best)")


def goal_meant(text: str) -> str | None:
    """The goal that others call by this name, such as 'variance' for 'min-variance'."""
    name, colon, rest = text.lower().partition(":")
    word = re.sub(r"[^a-z]", "", name).removesuffix("portfolio")
    bare = _DIRECTION.sub("", word)
    # "var" alone is the value at risk, but "minvar" has always been the least variance.
    nearest = get_close_matches(
        "variance" if bare == "var" != word and not colon else bare, _MEANT, 1, 0.8
    )
    goal = _MEANT[nearest[0]] if nearest else None
    if goal == "utility" and not rest:
        return goal + NAMES[goal]
    return f"{goal}:{rest.strip()}" if goal and rest and NAMES.get(goal) else goal


def unknown_goal(name: str, text: str) -> str:
    """The error message for the goal `text`, whose part before the colon is the unknown `name`."""
    if goal := goal_meant(text):
        return f"Unknown goal {name!r}. Did you mean {goal!r}? Choose from: {', '.join(NAMES)}."
    return unknown("goal", name, NAMES)
