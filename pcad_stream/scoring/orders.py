"""The scores that stars can be listed by. This module imports nothing, so that `pcad --help` can name them."""

ORDERS = ("p_value", "shape_p_value", "time_p_value", "global_score", "local_score")
