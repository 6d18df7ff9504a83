"""What solvers are given: an `nlp` made of `functions`, some of them `external`.

`structure` takes such a program apart for our own engines, and `hinges` finds the auxiliary
variables that only give another variable a kink. `cones` finds the rows that are cones.
"""

from mvsk_solvers.quick_import import import_pyomo_and_scipy

import_pyomo_and_scipy()  # every route to a solve comes here before it has both
