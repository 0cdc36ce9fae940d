"""What a worker does with a batch: decode, prepare, sample, score and emit."""
