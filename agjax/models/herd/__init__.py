"""Forward-looking herds: breeding, fattening and slaughter with perfect foresight."""
