"""What a network or a design can withstand, whether or not a search was asked for it."""
