"""A sparse matrix as a plain list of entries.

SciPy's own classes check their arguments each time one is made, which on a small problem costs more than
solving (6) does. They are used only to multiply, and to hand a matrix to PIQP.
"""

import numpy as np
from scipy.sparse import csc_matrix

from sdtr_core.arrays import Floats, Ints, add_up, firsts, largest, max_by, sum_by
from sdtr_core.frozen import frozen

MANY = 5000
"""Beyond this many entries, SciPy's sorting in linear time outweighs its checks."""


@frozen
class Sparse:
    """Entries in the same place add up. The shape is left to whoever uses the matrix."""

    rows: Ints
    columns: Ints
    entries: Floats

    @staticmethod
    def diagonal(entries: Floats) -> "Sparse":
        return Sparse(np.arange(entries.size), np.arange(entries.size), entries)

    @staticmethod
    def blocks(members: Ints, matrices: Floats) -> "Sparse":
        """The k-th matrix stands on the rows and columns `members[k]`."""
        size = members.shape[1]
        return Sparse(members.repeat(size), members.repeat(size, axis=0).ravel(), matrices.ravel())

    @staticmethod
    def total(parts: "list[Sparse]") -> "Sparse":
        if len(parts) == 1:
            return parts[0]
        return Sparse(
            np.concatenate([ZERO.rows, *(part.rows for part in parts)]),
            np.concatenate([ZERO.columns, *(part.columns for part in parts)]),
            np.concatenate([ZERO.entries, *(part.entries for part in parts)]),
        )

    def __add__(self, other: "Sparse") -> "Sparse":
        return Sparse.total([self, other])

    def times(self, vector: Floats, height: int) -> Floats:
        return add_up(self.rows, self.entries * vector[self.columns], height)

    def transposed(self) -> "Sparse":
        return Sparse(self.columns, self.rows, self.entries)

    def row_norms(self, height: int) -> Floats:
        return max_by(self.rows, np.abs(self.entries), height)

    def diagonal_entries(self, size: int) -> Floats:
        return sum_by(np.where(self.rows == self.columns, self.rows, -1), self.entries, size)

    def largest(self) -> float:
        return largest(np.abs(self.entries))

    def dense(self, height: int, width: int) -> Floats:
        return add_up(self.rows * width + self.columns, self.entries, height * width).reshape(height, width)

    def compressed(self, height: int, width: int) -> csc_matrix:
        """In SciPy's form, without the entries that are zero or in row or column -1."""
        kept = np.flatnonzero((self.rows >= 0) & (self.columns >= 0) & (self.entries != 0))
        rows, columns = self.rows[kept].astype(np.int32), self.columns[kept].astype(np.int32)
        if kept.size > MANY:
            return csc_matrix((self.entries[kept], (rows, columns)), shape=(height, width))
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(width + 1)).astype(np.int32)
        matrix = csc_matrix((self.entries[kept[order]], rows[order], starts), shape=(height, width))
        matrix.sum_duplicates()
        return matrix

    def renumbered(self, rows: Ints, columns: Ints) -> "Sparse":
        """With each row and column moved to its new number. Zeros are left out, and so is the number -1."""
        rows, columns = rows[self.rows], columns[self.columns]
        kept = np.flatnonzero((rows >= 0) & (columns >= 0) & (self.entries != 0))
        return Sparse(rows[kept], columns[kept], self.entries[kept])

    def gram(self, height: int, width: int) -> "Sparse":
        """AᵀA."""
        matrix = self.compressed(height, width)
        product = matrix.T @ matrix
        columns = np.repeat(np.arange(width), np.diff(product.indptr))
        return Sparse(product.indices.astype(np.intp), columns, product.data)


ZERO = Sparse(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0))


class Submatrix:
    """Moves each row and column to its new number, and leaves out the number -1.

    Matrices of one pattern give parts of one pattern, which is worked out once.
    """

    def __init__(self, rows: Ints, columns: Ints) -> None:
        self._numbers, self._source = (rows, columns), ZERO
        self._kept = self._rows = self._columns = ZERO.rows

    def __call__(self, matrix: Sparse) -> Sparse:
        if matrix.rows is not self._source.rows or matrix.columns is not self._source.columns:
            rows, columns = self._numbers[0][matrix.rows], self._numbers[1][matrix.columns]
            self._source, self._kept = matrix, (np.minimum(rows, columns) >= 0).nonzero()[0]
            self._rows, self._columns = rows[self._kept], columns[self._kept]
        return Sparse(self._rows, self._columns, matrix.entries[self._kept])


class Pattern:
    """The places of a matrix whose entries change, sorted once, column by column."""

    def __init__(self, rows: Ints, columns: Ints) -> None:
        height = rows.max(initial=0) + 1
        cells = columns * height + rows
        order = cells.argsort()
        new, self._places = firsts(cells[order]), np.empty_like(order)
        self._places[order] = new.cumsum() - 1
        self._columns, self._rows = np.divmod(cells[order[new]], height)

    def filled(self, entries: Floats) -> Sparse:
        """The matrix with one entry to a place, from an entry for each row and column that was given."""
        return Sparse(self._rows, self._columns, add_up(self._places, entries, self._rows.size))
