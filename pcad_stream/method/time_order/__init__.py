"""A curve's residuals in time order, with a file for each kind of evidence, and the events of the instrument."""
