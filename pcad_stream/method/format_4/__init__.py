"""The engine of format 4, which scores a star's points in all its bands, and the training of new models."""
