"""The alerts of a survey or a broker, turned into curves."""
