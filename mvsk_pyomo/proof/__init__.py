"""Lower bounds on the objective, and the branch and bound that tightens them."""
