"""Reading files as people save them: encodings, tables, numbers, price lists and pressure lists."""
