"""Showing a star's bands in one picture."""

import numpy as np

from pcad_stream.formats.records import Alert


def bands_overlaid(alert: Alert) -> list[float]:
    """Return the brightness of an alert's points, with every band moved to the mean level. Amplitudes are kept."""
    points = alert.points
    if not points.band or len(points.band) != len(points.brightness):
        return points.brightness
    brightness, names = np.array(points.brightness), np.array(points.band)
    smooth = np.interp(points.phase, np.arange(len(alert.curve)) / len(alert.curve), alert.curve, period=1)
    is_in_band = names[:, None] == np.unique(names)
    levels = np.linalg.lstsq(np.column_stack([is_in_band, smooth]), brightness)[0][:-1]
    return (brightness - is_in_band @ (levels - levels.mean())).tolist()
