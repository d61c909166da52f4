import numba
import numpy as np

from offerlab.joint.search.lanes import sell


def test_the_vector_instructions_do_what_the_numpy_says():
    compiled = numba.njit(lambda *arguments: sell(*arguments))
    draw = np.random.default_rng(0)
    for _ in range(500):
        bit, forward = 1 << int(draw.integers(7)), bool(draw.integers(2))
        held = int(draw.integers(128) & draw.integers(128)) | bit
        move = (held, int(draw.integers(128)) & ~held, bit * int(draw.integers(2)), int(draw.integers(2**20)), forward)
        expected, source = draw.integers(-3 * 2**29, 2**30, (2, 128), dtype=np.int32)
        found = expected.copy()
        assert compiled(found, source, *move) == sell(expected, source, *move)
        assert found.tolist() == expected.tolist()
