"""Training, ranking and `run` as plain functions, for the API and the commands alike."""
