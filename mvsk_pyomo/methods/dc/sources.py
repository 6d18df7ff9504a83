"""Says when a run's steps were not all those of the solver that it names."""

from collections import Counter

from mvsk_solvers.dc.subproblem import Source, Step

_REMARKS = {
    Source.PROJECTION: "{share} did not come from {solver}, but from projections of our own.",
    Source.NEWTON: "{share} did not come from {solver}, but from Newton steps of our own.",
    Source.REFINED: "{share} got their last digits from Newton steps of our own.",
}


class SourceLog:
    """Where each step of one run came from."""

    def __init__(self) -> None:
        self._sources: list[Source] = []
        self._failure = ""

    def add(self, step: Step) -> None:
        self._sources.append(step.source)
        self._failure = self._failure or step.failure

    def remarks(self, taken: int, solver: str) -> list[str]:
        """Sentences on the steps that the run has `taken`. It may have turned down one more."""
        counts = Counter(self._sources[:taken])
        remarks = [
            remark.format(share=f"{counts[source]:,} of {taken:,} steps", solver=solver)
            for source, remark in _REMARKS.items()
            if counts[source]
        ]
        if remarks and self._failure:
            remarks.append(f"The solver had failed: {self._failure}")
        return remarks
