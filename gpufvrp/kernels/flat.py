"""Turning small functions over structs into one flat loop.

Warp passes structs by value, which for ours is a kilobyte a call. And each `array[i]` loads a
stride and a length, in case the array is strided or `i` is negative. Ours are neither, and making
both into constants frees the registers that the search needs.
"""

from collections.abc import Callable, Iterator
from typing import Any

import warp as wp


def inlined(function: Callable[..., Any], force: bool | None = None) -> Any:
    """`wp.func`, but taking structs of arrays by reference, so that it inlines cheaply."""
    for name, kind in function.__annotations__.items():
        if (
            name != "return"
            and hasattr(kind, "vars")
            and not hasattr(kind, "ndim")
            and any(_arrays(kind, ""))
        ):
            function.__annotations__[name] = wp.ref[kind]
    return wp.func(function, inline=force)


def always_inlined(function: Callable[..., Any]) -> Any:
    """For the largest functions. CUDA would call them, and so keep every struct in memory."""
    return inlined(function, force=True)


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

    flatten.__annotations__["value"] = wp.ref[struct]
    flatten.__name__ = flatten.__qualname__ = f"flatten_{struct.key}"
    return wp.func_native(snippet)(flatten)


def with_rows(struct: Any, name: str) -> Any:
    """A struct like this one of arrays, in which each array has a row for every block."""
    fields = {key: wp.array2d[field.type.dtype] for key, field in struct.vars.items()}
    return wp.struct(type(name, (), {"__annotations__": fields, "__module__": __name__}))


def row_taker(whole: Any, part: Any) -> Any:
    """A kernel function that points each array of `part` at one row of its namesake."""
    snippet = "".join(f"part.{key} = wp::view(whole.{key}, index);\n" for key in part.vars)

    def take_row(whole: Any, index: int, part: Any) -> None: ...

    take_row.__annotations__ |= {"whole": wp.ref[whole], "part": wp.ref[part]}
    take_row.__name__ = take_row.__qualname__ = f"take_row_of_{whole.key}"
    return wp.func_native(snippet)(take_row)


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
