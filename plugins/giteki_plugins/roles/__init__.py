"""What a method may ask of an instrument, whoever made it. One module for each role."""
