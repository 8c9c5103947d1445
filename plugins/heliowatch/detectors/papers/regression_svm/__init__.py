"""Regression and SVM (Jufri et al. 2019, doi:10.1016/j.energy.2019.04.016)."""
