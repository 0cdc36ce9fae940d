"""Text tables as people save them."""

import gzip

import pytest

from tests.support.clean_table import CLEAN, EXPECTED, summary

SAVED = {
    "clean": CLEAN,
    "bom": "\ufeff" + CLEAN,
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title": "Light curves of 2024,,,\n\n" + CLEAN,
    "code page in a comment": ("# Soszyñski\n" + CLEAN).encode("cp1252"),
    "header in comments": "# survey a b c\n# " + CLEAN.replace("\n", "\n# more\n", 1),
    "names": CLEAN.replace("id,mjd,mag,err", "Object ID, MJD (d), MAGNITUDE, Mag_Error"),
    "units row": CLEAN.replace("err\n", "err\n,d,mag,mag\n"),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "spare cells": CLEAN.replace("0.03", "0.03,,"),
    "a stray quote": CLEAN.replace("err\n", "err,note\n").replace("0.02\n", '0.02,"12 inch\n').replace("0.03", "0.03,"),
    "total": CLEAN + "Total,174004.5,46.9,0.09\n",
    "joined files": CLEAN.replace("\n1844", "\nid,mjd,mag,err\n1844"),
    "ipac": "\\a = 1\n|id|mjd|mag|err|\n|char|double|double|double|\n" + CLEAN.partition("\n")[2].replace(",", " "),
    "hours": "id,time (h),mag,err\n007,1392006,15.125,0.02\n007,1392036,15.25,0.03\n"
    "18446744073709551615,1392066,16.5,0.04",
    "dates": CLEAN.replace("mjd", "date")
    .replace("58000.25", "2017-09-04T06:00:00")
    .replace("58001.5", "2017-09-05 12:00:00")
    .replace("58002.75", "2017-09-06T18:00:00Z"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_table_reads_like_a_clean_one(read, form):
    assert summary(read(SAVED[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        (CLEAN.replace("15.25", "15.2.1"), "'15.2.1' in data row 2, which is not a number"),
        (CLEAN.replace("58001.5", '"58,001.5"'), "no thousands marks"),
        (CLEAN.replace("18446744073709551615", "1.84467E+19"), "a spreadsheet has rounded the ids"),
        (CLEAN.replace("007", "é").encode("cp1252"), "unknown encoding"),
        (CLEAN.replace("mag", "magpsf"), "--mag-column"),
        ("mjd,mag,period\n1,15,0.5\n2,15,0.7\n", "several periods"),
        ("1 15 0.1\n2 15\n3 15 0.1\n", "data row 2 has 2 cells"),
        ("1 5000 3\n2 5100 3\n", "--flux-column"),
        ("7 58000 15\n7 58001 15.1\n7 58002 15.2\n", "not plainly time"),
        (b"PAR1 cut short", "star.txt: "),
        (gzip.compress(CLEAN.encode())[:-12], "star.txt: "),
    ],
    ids=range(12),
)
def test_an_ambiguous_or_broken_file_names_its_cause(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_a_quoted_cell_may_span_lines(read):
    assert [curve.id for curve in read('id,mjd,mag\n"a\nb",1.5,15\nc,2.5,15\n')] == ["a\nb", "c"]
