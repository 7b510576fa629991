"""From sparse matrices to the kernels' rows."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._util.arrays import Floats, Ints, frozen
from .graph import Graph


def rows_of(matrix: sparse.csr_array, weighted: bool = True) -> tuple[Ints, Ints, Floats]:
    """Half of a `Graph`. Its types never vary, since each would be compiled anew."""
    weights = np.array(matrix.data if weighted else (), np.float64)
    return (
        frozen(matrix.indptr.astype(np.int64)),
        frozen(matrix.indices.astype(np.int32)),
        frozen(weights),
    )


def links_of(influence: sparse.csr_array) -> Graph:
    """Each agent's neighbours and audience in one row, with the weight in and the weight out."""
    # One matrix holds both ways, so that the two sets of weights line up.
    both = sparse.csr_array(influence + 1j * influence.T)
    both.sort_indices()
    start, other, inward = rows_of(both.real)
    return Graph(start, other, inward, start, other, frozen(both.data.imag.copy()))
