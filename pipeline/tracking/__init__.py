"""The only code that touches MLflow, which holds a copy of the output folder."""
