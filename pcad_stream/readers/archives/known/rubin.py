"""Rubin's tables of sources and forced sources, by its schemas for alerts and data previews."""

from pcad_stream.readers.archives.archive import Archive, Columns
from pcad_stream.readers.archives.layout import ColumnLayout, is_set, where

ONLY_A_CHANGE = "psfFlux is only the change from the template here; select scienceFlux too"


def _layouts(columns: Columns) -> list[ColumnLayout]:
    """Read `scienceFlux` if there is one, since `psfFlux` is then only the change.

    In a forced source that is the whole star's.
    """
    columns.drop_prefix("lsstdiasource")  # ANTARES's.
    flux, failed = ("scienceflux", "forcedpsffluxflag") if columns.has("scienceflux") else ("psfflux", "psffluxflag")
    if flux == "psfflux" and columns.has("diasourceid|diaforcedsourceid") and not columns.has("psfdiffflux"):
        columns.table.doubts.append(ONLY_A_CHANGE)
    layout = columns.layout(
        id="objectid diaobjectid oid id",
        time="midpointmjdtai expmidptmjd obsstartmjd mjd",
        ra="ra coordra",
        dec="dec decl coorddec",
        flux=flux,
        err=f"{flux}err",
        flags=dict.fromkeys((failed, "pixelflagssaturatedcenter", "invalidpsfflag"), is_set),
        faults={"timewithdrawnmjdtai": ("withdrawn", where(lambda time: time > 0))},
    )
    return [layout]


def _tells(columns: Columns) -> bool:
    is_passed_on = columns.has("scienceflux psfflux mjd") or columns.has("lsstdiasourcescienceflux")
    return is_passed_on or columns.has("psfflux|scienceflux midpointmjdtai|expmidptmjd|psfdiffflux")


RUBIN = Archive("rubin", _tells, _layouts)
