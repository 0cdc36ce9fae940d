"""One short description an archive, with the source of its facts. The first that tells a table reads it."""

from pcad_stream.archives.known import (
    aavso,
    asas,
    atlas,
    catalina,
    gaia,
    hat,
    microlensing,
    rubin,
    sdss,
    space,
    superwasp,
    wise,
    ztf,
)

ARCHIVES = {
    archive.name: archive
    for archive in (
        aavso.EXTENDED,
        aavso.DOWNLOAD,
        asas.ASAS_3,
        asas.ASAS_SN,
        atlas.ATLAS,
        catalina.CATALINA,
        gaia.GAIA,
        hat.HAT,
        microlensing.EROS,
        microlensing.MACHO,
        microlensing.OGLE,
        rubin.RUBIN,
        sdss.STRIPE_82,
        space.LIGHTKURVE,
        space.QLP,
        space.TGLC,
        space.ELEANOR,
        space.K2SFF,
        space.SPOC,
        superwasp.SUPERWASP,
        wise.WISE,
        ztf.FORCED,
        ztf.ALERTS,
        ztf.RELEASE,
    )
}
