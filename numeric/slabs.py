"""Which part of a Cartesian grid this process holds. Here it is all of it; distributed.py shares it out.

A function is held either as a slab [some z planes, (y, x)] or, for work along z, as columns
[all z planes, some (y, x)].
"""

from attomol.numeric.arrays import Array


class Slabs:
    def share(self, count: int) -> slice:
        """This process's part of `count` planes or columns."""
        return slice(0, count)

    def to_columns(self, slab: Array, planes: int) -> Array:
        """The result may be `slab` itself."""
        return slab

    def to_slab(self, columns: Array, width: int) -> Array:
        """The reverse, for planes of `width` points."""
        return columns

    def with_halo(self, slab: Array, planes: int, depth: int) -> tuple[Array, int]:
        """The slab between up to `depth` planes of its neighbours, and the index of its own first plane."""
        return slab, 0

    def total(self, partial: Array) -> Array:
        """The sum over processes, the same to the last bit on all of them."""
        return partial
