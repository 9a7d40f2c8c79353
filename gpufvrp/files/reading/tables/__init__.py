"""Tables as people save them: order lists, demand histories and road matrices."""
