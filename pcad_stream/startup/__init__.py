"""What `pcad` and `pcad-trainer` share at start-up."""
