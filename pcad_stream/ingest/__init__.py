"""The daemon of `pcad ingest`, which turns the alerts of a survey or a broker into curves."""
