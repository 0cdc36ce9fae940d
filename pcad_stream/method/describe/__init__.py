"""The description: the one model of a star's points, from which its numbers and its words come."""
