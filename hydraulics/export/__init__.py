"""The files that an engineer is handed."""
