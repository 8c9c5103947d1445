"""Charts as plain data, drawn as SVG for the page and the report, and as PNG for email."""
