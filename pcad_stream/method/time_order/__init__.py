"""Ragged points in time order, and what a periodic fit leaves over of them."""
