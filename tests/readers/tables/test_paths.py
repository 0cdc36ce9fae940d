from pathlib import Path


def test_folders_globs_overrides_and_one_bad_file(cli, inspect):
    Path("d/V").mkdir(parents=True)
    for name, text in {"V/01.dat": "3 5000 1.5\n4 5100 2.5\n", "V/02.dat": "words only", "README.md": "x"}.items():
        Path("d", name).write_text(text)
    flags = ("--time-column", 3, "--flux-column", 2)
    assert "skipped d/V/02.dat: the file has no table" in cli("inspect", "d", *flags).err
    [star] = inspect("d/**/*1.dat", *flags, "--period", 2)
    assert (star["id"], star["band"], star["period_source"], star["columns"]) == (
        "01",
        "V",
        "option",
        {"time": "3", "flux": "2"},
    )
