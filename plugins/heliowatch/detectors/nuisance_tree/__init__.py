"""The fine tree of Barker et al. (2021): which weather, if any, explains a low day."""

from heliowatch.detectors.nuisance_tree.detector import NuisanceTree, sample_classes

__all__ = ["NuisanceTree", "sample_classes"]
