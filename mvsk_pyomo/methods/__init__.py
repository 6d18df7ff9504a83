"""From an `Instance` to a solved `State`.

Read `plan` first. It chooses the `stages` of a solve from the problem and the `options`. `rounds`
runs the goal's `preparation` and then the plan, more than once for a CVaR. Each folder holds the
work of some stages:

    starts      a feasible point, or the reason that there is none
    descent     local searches, and the solver's polish
    multistart  searches from many starts, where minima are local
    dc          the paper's DCA and BDCA
    holdings    MaxAssets and MinHolding
    proof       lower bounds

`integers` and `riskless` are one stage each. `diagnosis` refuses an impossible problem before any
long solve, `scoring` evaluates the objective at any weights, `dca_options` has the paper's
variants, and `solver_use` wraps the calls into `mvsk_solvers`.
"""
