"""The inner loop of the recursion, which updates sixteen shelves with each instruction.

A shelf is the set of products in stock, as bits. The four low bits pick a lane of a vector, and
the others pick the vector. The vectors are spelt out because numba finds none in a loop over subsets.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...core.compiled import kernel_part

LANES = 16
Values = NDArray[np.int32]


def new_values(shelves: int) -> Values:
    """A value for each shelf, aligned for vectors, with a spare vector in front for masked-out lanes to read."""
    memory = np.zeros(max(shelves, LANES) + 2 * LANES, dtype=np.int32)
    return memory[LANES + (-memory.ctypes.data // memory.itemsize) % LANES :]


@intrinsic
def _sell_in_lanes(context: Any, now: Any, later: Any, first: Any, bit: Any, watched: Any, gain: Any) -> Any:
    """`sell`, for the sixteen shelves from `first` on. Only the low bits of `watched` are tested."""
    word = ir.IntType(32)
    vector = ir.VectorType(word, LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        now, later, first, bit, watched, gain = arguments

        def address(array: Any, position: Any) -> Any:
            data = context.make_array(signature.args[0])(context, builder, array).data
            return builder.bitcast(builder.gep(data, [position]), vector.as_pointer())

        def spread(number: Any) -> Any:
            one = builder.insert_element(vector(None), builder.trunc(number, word), word(0))
            return builder.shuffle_vector(one, one, vector(None))

        def larger(left: Any, right: Any) -> Any:
            return builder.select(builder.icmp_signed(">", left, right), left, right)

        kept = builder.load(address(later, first), align=4)
        sold_out = builder.load(address(later, builder.sub(first, bit)), align=4)
        so_far = builder.load(address(now, first), align=4)
        seen = builder.and_(vector(list(range(LANES))), spread(watched))
        buys = builder.icmp_signed("==", seen, builder.and_(spread(bit), vector([LANES - 1] * LANES)))
        after = larger(so_far, builder.add(spread(gain), larger(kept, sold_out)))
        builder.store(builder.select(buys, after, so_far), address(now, first), align=4)
        return context.get_dummy_value()

    return types.none(now, later, types.int64, types.int64, types.int64, types.int64), generate


@kernel_part
def sell(now: Values, later: Values, shelves: int, bit: int, rivals: int, gain: int) -> int:
    """Allow one sale on every shelf S that holds the product `bit` and none of its `rivals`, and return the steps.

    now[S] = max(now[S], gain + max(later[S], later[S without bit]))
    """
    free = (shelves - 1) & ~(rivals | bit) & -LANES
    others, steps = free, 10
    while True:
        _sell_in_lanes(now, later, others | (bit & -LANES), bit, rivals | bit, gain)
        steps += 1
        if others == 0:
            return steps
        others = (others - 1) & free
