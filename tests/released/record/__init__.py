"""The recorder of a release."""
