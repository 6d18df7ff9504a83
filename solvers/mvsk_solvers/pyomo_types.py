"""Names for the Pyomo objects that functions pass around."""

from typing import Any, TypeAlias

from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.PyomoModel import ConcreteModel
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import NumericValue

Model: TypeAlias = ConcreteModel
Block: TypeAlias = BlockData
Variable: TypeAlias = VarData
Row: TypeAlias = ConstraintData
"""One constraint of a model."""
Expression: TypeAlias = NumericValue
"""A node of an expression tree. Where Pyomo simplifies one away, it is a plain number."""
Operand: TypeAlias = Any
"""What a formula is written in when it serves numbers, arrays and Pyomo expressions alike."""
