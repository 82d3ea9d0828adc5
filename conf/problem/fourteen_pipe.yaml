# Gessler's 14-pipe expansion: five new pipes, three old ones to clean or duplicate, three load cases.
name: fourteen_pipe
file: null
