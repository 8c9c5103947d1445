"""Choose and check the reference that says how much irradiance there was."""
