"""The self-organising map KPI (Betti et al. 2021, doi:10.3390/s21051687)."""
