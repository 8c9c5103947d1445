"""The state that one day hands to the next, and the lifecycle that alone changes it."""
