"""What to notify people of, and in which words. Nothing here touches a database or a network."""
