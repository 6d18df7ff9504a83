"""Nonlinear and difference-of-convex programming on Pyomo models.

Start at `model`. The `compiler` turns a Pyomo model into a `program`, the `backends` solve it, and
`kkt` checks the answer, which becomes an `outcome`. `dc` is the paper's loop. The other engines are
`working_sets`, `interior_point`, `active_set`, `linear_programs`, `branch_and_bound` and `integer`,
and each records its work in `steps`. All share `arrays`, `clock`, `errors`, `names`, `pyomo_types`,
`quick_import`, `streams` and `threads`.
"""

import lazy_loader

# The public names are those of __init__.pyi. Each is imported on first use, since Pyomo and pandas
# take a second to load.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
