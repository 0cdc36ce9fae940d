"""A small table with nothing wrong in it, and the curves it holds."""

CLEAN = "id,mjd,mag,err\n007,58000.25,15.125,0.02\n007,58001.5,15.25,0.03\n18446744073709551615,58002.75,16.5,0.04\n"
EXPECTED = [
    ("007", [58000.25, 58001.5], [15.125, 15.25], [0.02, 0.03]),
    ("18446744073709551615", [58002.75], [16.5], [0.04]),
]


def summary(curves):
    return [(curve.id, curve.time.tolist(), curve.mag.tolist(), curve.err.tolist()) for curve in curves]
