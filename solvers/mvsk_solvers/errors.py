"""What can go wrong before a solver runs."""


class ModelError(ValueError):
    """The model cannot be handed to the chosen solver as it is written."""


class SolverUnavailableError(ValueError):
    """The solver is unknown, or is not installed."""
