import re
from pathlib import Path

import pytest

import pcad_stream as pcad
from tests.support.lyrae import PERIOD


def test_the_sheet_has_the_forms_fields_and_a_heliocentric_epoch(cli, lyra):
    assert cli("explain", "lyra", "lyra.jsonl", "--vsx").code == 0
    sheet = dict(re.split(r":?\s{2,}|: ", line, maxsplit=1) for line in Path("lyra-vsx.txt").read_text().splitlines())
    assert sheet["Position (J2000)"] == "00 42 00.00 -20 15 00.0"
    assert float(sheet["Period (d)"].split()[0]) == pytest.approx(PERIOD, rel=1e-4)
    assert [float(sheet[f"{end} magnitude"]) for end in ("Maximum", "Minimum")] == pytest.approx([14.6, 15.4], abs=0.06)
    [barycentric] = pcad.read("lyra.jsonl")
    tdb_less_utc = 69.184 / 86400
    epoch = pcad.explain(barycentric).epoch - tdb_less_utc
    assert float(sheet["Epoch (HJD)"].split()[0].rstrip(",")) == pytest.approx(epoch, abs=1.5e-4)
    assert Path("lyra-vsx.png").read_bytes().startswith(b"\x89PNG")
