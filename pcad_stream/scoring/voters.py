"""The marked stars that vote on one side: either the interesting ones, or the known and bogus ones."""

import zlib

from pcad_stream.formats.mark import Key, Portrait, as_columns
from pcad_stream.method.likeness import votes_of
from pcad_stream.method.numerics.arrays import Array


class Voters:
    """The portraits of one side's marked stars. Past `most`, a sample votes for all, which bounds the cost per star.

    The sample is chosen by a hash of the id, so every process with the same marks has the same one.
    """

    def __init__(self, most: int | None) -> None:
        self._most, self._one_in = most, 1
        self._all: dict[Key, Portrait] = {}
        self._sample: dict[Key, Portrait] = {}
        self._traits: Array | None = None

    def put(self, key: Key, portrait: Portrait | None) -> None:
        """Add or replace a star's portrait. A portrait of None removes the star."""
        if self._all.get(key) == portrait:
            return
        for voters in (self._all, self._sample) if self._is_sampled(key) else (self._all,):
            voters.pop(key, None)
            if portrait:
                voters[key] = portrait
        if self._is_sampled(key):
            self._traits = None

    def votes(self, traits: Array) -> Array:
        """Return the votes, (stars,), that these voters give to stars with the given (stars, traits) array."""
        one_in = 1 << (max(len(self._all) - 1, 0) // self._most).bit_length() if self._most else 1
        if one_in != self._one_in:
            self._one_in, self._traits = one_in, None
            self._sample = {key: portrait for key, portrait in self._all.items() if self._is_sampled(key)}
        if self._traits is None:
            self._traits = as_columns(list(self._sample.values())).traits()
        return votes_of(traits, self._traits) * (len(self._all) / max(len(self._sample), 1))

    def _is_sampled(self, key: Key) -> bool:
        return zlib.crc32(key[1].encode(errors="replace")) % self._one_in == 0
