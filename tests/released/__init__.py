"""What each release promised, and what its users stored. See "What must keep working" in docs/development.md."""
