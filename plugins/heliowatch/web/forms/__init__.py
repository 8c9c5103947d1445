"""The page's forms. A slip is answered beside its field, and what was typed is kept."""
