"""Every survey, by its name in `PCAD_SURVEY`."""

from pcad_stream.feeds.rubin import RUBIN
from pcad_stream.feeds.ztf import ZTF

SURVEYS = {"ztf": ZTF, "rubin": RUBIN}
