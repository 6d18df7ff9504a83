"""What can go wrong before a solver runs."""


class ModelError(ValueError):
    """The model cannot be handed to the chosen solver as it is written."""


class SolverUnavailableError(ValueError):
    """The solver is unknown, or is not installed."""


class OptionError(ModelError):
    """The solver does not know one of the `solver_options`, or does not take its value."""
