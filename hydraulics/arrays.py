"""Names for the array types that this package passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
# A structured array, whose fields compiled code reads as attributes.
Records = NDArray[np.void]
# One option per decision point: a vector for one design, a row each for several.
Designs = NDArray[np.int16]
