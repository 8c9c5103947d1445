"""From evidence to incidents: cause, severity, start and lost energy."""
