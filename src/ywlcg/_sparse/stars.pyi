from .._arguments.arrays import Array

def colour_greedily(indptr: Array, indices: Array, order: Array, words: int) -> Array | None: ...
def recover(
    indptr: Array,
    indices: Array,
    mirrors: Array,
    colours: Array,
    colour: int,
    change: Array,
    steps: Array,
    values: Array,
) -> None: ...
