"""Conversions between the units of brightness, and between those of time."""

import math

MAGNITUDES_A_FRACTION = 2.5 / math.log(10)  # A small fractional change of flux, times this, is in magnitudes.
JD_AT_MJD_ZERO = 2_400_000.5
NANOJANSKY_ZERO_POINT = 31.4  # The AB magnitude of one nanojansky.
