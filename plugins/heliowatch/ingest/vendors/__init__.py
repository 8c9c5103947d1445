"""What vendors' exports leave unsaid, as YAML profiles."""
