"""What tells how much irradiance there was: sensors, peers, neighbours and the satellite."""
