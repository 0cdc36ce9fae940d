"""Stars and alerts for the tests of marks and notifications."""

import msgspec

from pcad_stream.formats.mark import Mark
from pcad_stream.scoring.marks import portrait_in
from pcad_stream.scoring.verdicts import judge


def of_kind(stars, kind):
    return [star for star in stars if star.meta["kind"] == kind]


def marked(model, star, mark):
    return Mark(id=star.id, band=star.band, mark=mark, portrait=portrait_in(judge(model, [star]), 0))


def variant(alert, name, p_value, **fields):
    return msgspec.structs.replace(alert, **{"id": name, "alert_id": name, "p_value": p_value, **fields})
