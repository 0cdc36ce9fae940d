"""The project's own messages and stored formats, for curves, scores, alerts, marks and models."""
