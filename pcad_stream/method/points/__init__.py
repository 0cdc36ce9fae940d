"""A star's points as they come, and what every step does to them first."""
