"""Work on files: ranking and training on one machine or a cluster, and the whole pipeline with no services."""
