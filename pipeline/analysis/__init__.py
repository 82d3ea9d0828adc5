"""What a grid's runs say together."""
