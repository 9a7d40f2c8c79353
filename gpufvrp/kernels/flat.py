"""Small kernel functions in C++, for what Warp's language does slowly or not at all.

Each `array[i]` loads a stride and a length, in case the array is strided or `i` is negative. Ours
are neither, and making both into constants frees the registers that the search needs.
"""

from collections.abc import Iterator
from typing import Any

import warp as wp


def goes_by_reference(kind: Any) -> bool:
    is_struct = hasattr(kind, "vars") and not hasattr(kind, "ndim")
    return is_struct and (getattr(kind.cls, "in_place", False) or any(_arrays(kind, "")))


def native(snippet: str, name: str, like: Any, function: Any, **types: Any) -> Any:
    """A kernel function in C++, in the module of the struct `like`."""
    function.__annotations__ = types
    function.__module__ = like.cls.__module__
    function.__name__ = function.__qualname__ = f"{name}_{like.key}"
    return wp.func_native(snippet)(function)


def _arrays(struct: Any, path: str) -> Iterator[tuple[str, int]]:
    for name, field in struct.vars.items():
        if hasattr(field.type, "ndim"):
            yield f"{path}.{name}", field.type.ndim
        elif hasattr(field.type, "vars"):
            yield from _arrays(field.type, f"{path}.{name}")


def flattener(struct: Any) -> Any:
    """A kernel function that does this in place to every array of a struct.

    The arrays' last axes must be contiguous, and their `shape` must not be read afterwards.
    A debug build keeps the shapes, and so checks every index.
    """
    strides, shapes = [], []
    for array, axes in _arrays(struct, "value"):
        strides.append(f"{array}.strides[{axes - 1}] = sizeof(*{array}.data);")
        shapes += [f"{array}.shape.dims[{axis}] = 0;" for axis in range(axes)]
    snippet = "\n".join([*strides, "#ifdef NDEBUG", *shapes, "#endif", ""])

    def flatten(value: Any) -> None: ...

    return native(snippet, "flatten", struct, flatten, value=wp.ref[struct])


def row_taker(whole: Any, part: Any) -> Any:
    """A kernel function that points each array of `part` at one row of its namesake."""
    snippet = "".join(f"part.{key} = wp::view(whole.{key}, index);\n" for key in part.vars)

    def take_row(whole: Any, index: int, part: Any) -> None: ...

    types = {"whole": wp.ref[whole], "index": int, "part": wp.ref[part]}
    return native(snippet, "take_row_of", whole, take_row, **types)


def adder(struct: Any) -> Any:
    """A kernel function that adds one struct to another, or takes it away, field by field."""
    snippet = "".join(
        f"sums.{k} = sign > 0 ? wp::add(sums.{k}, part.{k}) : wp::sub(sums.{k}, part.{k});\n"
        for k in struct.vars
    )

    def add(sums: Any, part: Any, sign: int) -> None: ...

    return native(snippet, "add", struct, add, sums=wp.ref[struct], part=wp.ref[struct], sign=int)


def entry_mover(many: Any, one: Any, into_many: bool) -> Any:
    """A kernel function that copies a struct to or from one entry of each of another's vectors."""
    line = "many.{0}.c[index] = one.{0};\n" if into_many else "one.{0} = many.{0}.c[index];\n"

    def move(many: Any, index: int, one: Any) -> None: ...

    types = {"many": wp.ref[many], "index": int, "one": wp.ref[one]}
    name = "store_in" if into_many else "load_from"
    return native("".join(map(line.format, one.vars)), name, many, move, **types)


@wp.func_native("""
    const char* row = reinterpret_cast<const char*>(table.data) + size_t(index) * table.strides[0];
#if defined(__CUDA_ARCH__)
    asm volatile("prefetch.L1 [%0];" :: "l"(row + 4 * column));
#else
    __builtin_prefetch(row + 4 * column);
#endif
""")
def prefetch(table: wp.array2d[int], index: int, column: int) -> None:
    """Start fetching an entry that will soon be read."""
