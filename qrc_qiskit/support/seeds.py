"""Independent random streams from one seed."""

import numpy as np

from .checks import check_seed


def derive_seed(seed: int | None, *path: int) -> int | None:
    """The seed of the stream named by `path`. Different paths are independent."""
    if check_seed(seed) is None:
        return None
    return int(np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)[0])
