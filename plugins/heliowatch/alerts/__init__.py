"""What to tell people, and in which words. Nothing here touches a database or a network."""
