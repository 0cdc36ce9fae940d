import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcad_stream.notify.text import entry, inert
from tests.support.lyrae import alerts_for, observe, pulse
from tests.support.marks import variant

HOSTILE = "@everyone <!channel> <@U1> [a](https://b.example) *b* _i_ ~s~ `c` ||x|| :smile: #room /start &amp;\n> q"


@given(st.text() | st.text(HOSTILE + "0123\u3002\uff0e\u202e\u200b"))
def test_no_text_keeps_a_sign_that_a_service_reads(text):
    safe = inert(text)
    assert not re.search(r"[!-*,/:-@\[-`{-~\u3002\uff0e]|(?<!\d)\.|\.(?!\d)|\d\.\d+\.\d", safe)
    assert safe.isprintable()
    assert len(safe) <= 80


@pytest.mark.parametrize("name", ["ZTF18abcdefg", "OGLE-LMC-CEP-0001", "CSS J123456.7+123456", "V1 Cyg", "δ Sct"])
def test_an_ordinary_name_can_be_copied(name):
    assert inert(name) == name


def test_every_text_of_an_alert_is_disarmed_and_the_links_are_ours(alert):
    texts = dict.fromkeys(("band", "population", "known_name", "known_type", "hint", "meta"), HOSTILE)
    words, *links = entry(variant(alert, HOSTILE, 1e-5, why=[HOSTILE, "{id}", "dips"], **texts)).split(" https://")
    assert not re.search(r"[@<>\[*_~`|#/&{]", words)
    assert "It dips out of step" in words
    assert [link.split("/")[0] for link in links] == ["simbad.cds.unistra.fr", "www.aavso.org", "ztf.snad.space"]


def test_an_entry_says_what_changed_and_gives_the_ratio(model):
    signals = (lambda t: pulse(t) + 0.3 * (t > 61200), lambda t: pulse(t) + 0.08 * np.sin(2 * np.pi * t / 0.4251))
    faded, double = map(entry, alerts_for(model, list(map(observe, signals))))
    assert re.search(r"It faded by 0\.(29|3)\d* mag at time 612\d\d\.\d \(2026-06-\d\d\)", faded)
    assert "a ratio of 0.744" in double
