"""The loop that workers run: poll, decode, prepare, score, emit, commit."""
