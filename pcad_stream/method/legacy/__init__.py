"""The engines of model formats 1 to 3. They are released, so nothing here may change a score."""
