"""The report's figures, as the plain values that plotly.js draws."""
