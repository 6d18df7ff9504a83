"""From a Pyomo model to an `NLP` with exact sparse derivatives.

`model` hands each expression to `expressions`, which opens it into `summands`, shortens long
`chains`, and makes each nonlinear term a `composite` of `operations`. `rescaling` changes units.
"""
