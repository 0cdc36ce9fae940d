"""What is told of a star: its description as a record, in sentences, and as the panels of a figure."""
