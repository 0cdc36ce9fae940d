"""The steps that the engines of all formats share: choosing a view for a curve, and naming the evidence."""
