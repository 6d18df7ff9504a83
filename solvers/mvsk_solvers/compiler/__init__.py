"""From a Pyomo model to an `NLP` with exact sparse derivatives."""
