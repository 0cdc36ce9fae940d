"""The engine of format 3, which scores a star's points in all its bands, and its training."""
