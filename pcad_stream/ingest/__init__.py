"""ZTF and Rubin alerts, turned into curves."""
