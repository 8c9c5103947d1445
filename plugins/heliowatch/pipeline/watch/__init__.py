"""The hourly watch. It writes nothing that the nightly scan reads."""
