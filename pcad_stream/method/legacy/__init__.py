"""The engines of model formats 1 and 2. Both are released, so nothing here may change a score."""
