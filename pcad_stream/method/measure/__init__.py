"""One star's measurements, as a paper would give them. No model is needed."""
