"""A star among the training stars: its twins, its class, its neighbours and its p-value."""
