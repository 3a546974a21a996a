"""Physical constants, array types and the solvers' threads. Units inside are mm, Hz, ohms, siemens and dB."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

C0 = 299_792_458e3  # mm/s
ETA0 = 376.730313668  # ohm
MU0 = ETA0 / C0  # H/mm
EPS0 = 1 / (ETA0 * C0)  # F/mm

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Array = NDArray[Any]

# A context for the solvers. Their matrices are small, so threads only slow them; and one gives the same bytes each run.
one_thread = partial(threadpool_limits, limits=1, user_api="blas")
