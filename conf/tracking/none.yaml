# Write the output folder only.
defaults:
  - default
enabled: false
