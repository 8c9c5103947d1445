"""Train the classifier of the diagnosis, and validate it on whole records that it has not seen."""
