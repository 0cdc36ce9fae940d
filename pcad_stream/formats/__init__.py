"""Messages and files, to and from curves, scores, alerts and models."""
