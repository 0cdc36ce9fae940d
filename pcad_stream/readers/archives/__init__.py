"""Other people's files, read into curves."""
