"""The pairs of points within a distance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arguments import Options
from ._arrays import as_reals, as_scalars
from ._geometry import Geometry
from ._progress import Callback, Watch


def pairs_within(sources: ArrayLike, targets: ArrayLike | None = None,
                 distance: ArrayLike | None = None, *, threads: int | None = None,
                 progress: Callback | None = None) -> Any:
    """An M × N `scipy.sparse.csc_matrix` with a 1 wherever target i is near source j.

    Call it as `pairs_within(sources, targets, distance)`, or as `pairs_within(sources, distance)`
    if the targets are the sources. `distance` is a number, or one for each source. Points on the
    rim count, and so do coincident ones. The keywords are those of `Evaluator`. It needs SciPy.
    """
    from scipy.sparse import csc_matrix

    if distance is None:
        targets, distance = None, targets
    if distance is None:
        raise TypeError("pairs_within needs a distance")
    geometry = Geometry(None, sources, targets, None)
    count = len(geometry.sources)
    distances = as_reals(distance, "distance")
    distances = as_scalars(np.atleast_1d(distances), "distance", count if distances.ndim else 1)
    pattern = _library.Pattern()
    options = Options(threads=threads, progress=progress).for_library()
    try:
        Watch(progress).call(_library.pairs_within, pattern, geometry.dim, geometry.points,
                             len(distances), distances.ctypes.data, options)
        starts = np.ctypeslib.as_array(pattern.starts, (count + 1,)).copy()
        rows = np.empty(pattern.pair_count, np.int32)
        if len(rows) > 0:
            rows[:] = np.ctypeslib.as_array(pattern.targets, rows.shape)
    finally:
        _library.free_pattern(pattern)
    shape = (count if geometry.targets is None else len(geometry.targets), count)
    return csc_matrix((np.ones(len(rows)), rows, starts), shape)
