"""Mean-variance-skewness-kurtosis portfolios on Pyomo and IPOPT."""
