"""Rubin's tables of sources and forced sources, by its schemas for alerts and data previews."""

from pcad_stream.archives.archive import Archive, Columns, with_columns
from pcad_stream.archives.layout import Layout, is_set, where


def _layouts(columns: Columns) -> list[Layout]:
    """`psfFlux` is the whole star's in a forced source, but only its change in a table that has `scienceFlux`."""
    flux, failed = ("scienceflux", "forcedpsffluxflag") if columns.has("scienceflux") else ("psfflux", "psffluxflag")
    if flux == "psfflux" and columns.has("diasourceid|diaforcedsourceid") and not columns.has("psfdiffflux"):
        columns.table.doubts.append("psfFlux is only the change from the template here; select scienceFlux too")
    layout = columns.layout(
        id="objectid diaobjectid id",
        time="midpointmjdtai expmidptmjd obsstartmjd mjd",
        ra="ra coordra",
        dec="dec decl coorddec",
        flux=flux,
        err=f"{flux}err",
        flags=dict.fromkeys((failed, "pixelflagssaturatedcenter", "invalidpsfflag"), is_set),
        faults={"timewithdrawnmjdtai": ("withdrawn", where(lambda time: time > 0))},
    )
    return [layout]


RUBIN = Archive("rubin", with_columns("psfflux|scienceflux midpointmjdtai|expmidptmjd|psfdiffflux"), _layouts)
