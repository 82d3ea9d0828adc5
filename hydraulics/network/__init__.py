"""A water network: its file as text, and what EPANET reads in it."""
