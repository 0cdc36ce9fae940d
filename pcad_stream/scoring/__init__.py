"""Training and scoring as everything else calls them, and what marks and words add to a score."""
