"""The dual baseline (Yao et al. 2021, doi:10.3390/pr9101711)."""
