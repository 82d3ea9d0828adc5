"""Predicting from one solve how each change of pipe would move every head and flow."""
