"""The detectors that only reproduce a paper. None runs unless fleet.yaml names it."""
