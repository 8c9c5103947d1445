"""Sun, clear sky, cell temperature and rated power: thin calls to pvlib."""
