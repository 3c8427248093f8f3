"""Documents as files. Renderers lay out what they are given, and calculate no figure."""
