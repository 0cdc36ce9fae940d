"""Points in time order, what a periodic fit leaves over of them, and one file for each kind of evidence in that."""
