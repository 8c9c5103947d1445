"""What the page, the report, the messages and the terminal show. Nothing here writes."""
