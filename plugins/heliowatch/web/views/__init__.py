"""What each view shows, on the page and in the reports alike."""
