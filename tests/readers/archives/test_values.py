"""Columns are judged by their values, where their names leave a doubt."""

from pathlib import Path

import numpy as np
import pytest

TIME = 58000.3 + 1.37 * np.arange(60)
MAG = (15 + 0.3 * np.sin(TIME)).round(3)


def write(header, *columns):
    rows = (" ".join(map(str, row)) for row in zip(*np.broadcast_arrays(*columns), strict=True))
    Path("a.txt").write_text("\n".join([header, *rows]))
    return "a.txt"


@pytest.mark.parametrize(
    ("time", "number", "mag"),
    [
        (TIME, np.arange(60) // 20, MAG),
        (np.repeat(TIME[:20], 3), np.arange(60) % 3, MAG),
        (TIME, np.arange(60) % 3, MAG + np.arange(60) % 3),
    ],
    ids=["rows of their own", "shared times", "a brightness of their own"],
)
def test_numbers_that_part_stars_are_ids(inspect, time, number, mag):
    assert len(inspect(write("jd mag num", time, mag, number))) == 3


def test_the_only_magnitude_is_read_with_a_warning_and_one_of_two_is_not(inspect, cli):
    [curve] = inspect(write("jd tar_mag tar_mag_err", TIME, MAG, 0.01))
    assert (curve["columns"]["mag"], curve["columns"]["err"]) == ("tar_mag", "tar_mag_err")
    assert "no other could be" in curve["warnings"][0]
    assert "--mag-column" in cli("inspect", write("jd tar_mag comp_mag", TIME, MAG, MAG - 1)).err


@pytest.mark.parametrize(
    ("columns", "hint"),
    [((TIME, MAG, MAG, MAG), "--mag-column 2"), ((TIME, 1000 * MAG, 3.0, 1.0), "--flux-column 2")],
    ids=["several magnitudes", "a flux"],
)
def test_with_no_header_the_hint_fits_the_values(cli, columns, hint):
    assert hint in cli("inspect", write("", *columns)).err


def test_of_two_columns_of_one_name_the_first_is_read_with_a_warning(inspect):
    [curve] = inspect(write("JD Magnitude Magnitude", TIME, MAG, MAG - 1))
    assert curve["columns"]["mag"] == "Magnitude"
    assert "two columns are named" in curve["warnings"][0]
