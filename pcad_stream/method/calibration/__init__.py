"""From strangeness to a p-value."""
