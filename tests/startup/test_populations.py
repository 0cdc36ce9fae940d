from argparse import Namespace

from pcad_stream.startup.populations import band_filter


def test_a_joint_sites_alerts_are_chosen_by_any_of_their_bands(monkeypatch):
    monkeypatch.setenv("PCAD_CURVES_TOPIC", "curves")
    admits = band_filter(Namespace(PCAD_BANDS="g,r"))
    assert [admits("default", bands) for bands in (["i", "r"], ["i"], [])] == [True, False, True]
