"""The array type, and tables of arrays."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Rows:
    """A base for dataclasses whose arrays each have a row for every curve."""

    def take(self, rows: Array | slice) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def with_rows(self, rows: Array, other: Self) -> Self:
        """Return a copy, with these rows replaced by those of another."""
        columns = {name: column.copy() for name, column in vars(self).items()}
        for name, column in columns.items():
            column[rows] = getattr(other, name)
        return type(self)(**columns)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Lay the parts end to end. If they are of a subclass, only this class's columns are kept."""
        names = (column.name for column in fields(cast(Any, cls)))
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})
