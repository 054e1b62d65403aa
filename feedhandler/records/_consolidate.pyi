import numpy as np
from numpy.typing import NDArray

def consolidate_records(records: NDArray[np.void]) -> bytearray: ...
