"""Reading a problem file, and writing a first one."""
