"""`twin provision`: the best stock of every part at every site."""
