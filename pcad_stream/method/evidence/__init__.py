"""Our additions to the paper: each kind of evidence, their sum, and its calibration."""
