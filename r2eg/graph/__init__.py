"""What a built graph is, and the build folder that holds it."""
