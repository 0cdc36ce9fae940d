def test_a_missing_topic_is_named_and_can_be_created(site):
    failed = site.run("pcad", "worker", check=False, alerts_topic=site.alerts + "2")
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert f"no topic {site.alerts}2" in failed.stderr
    created = site.run("pcad", "topics", "create", alerts_topic=site.alerts + "2").stdout
    assert f"{site.alerts}2: created" in created
    assert f"{site.curves}: already there" in created
