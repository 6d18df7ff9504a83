"""Mean-variance-skewness-kurtosis portfolios on Pyomo and IPOPT (arXiv:1906.01509)."""

import lazy_loader

__version__ = "0.1.0"

# The public names are those of __init__.pyi. Each is imported on first use, since Pyomo and pandas
# take a second to load.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
