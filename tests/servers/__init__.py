"""Tests that start a server or a browser. `make test-quick` leaves them out."""
