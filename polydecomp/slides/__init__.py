"""From a file to a slide: its coordinates, its chosen objects, and what earlier cuts have left."""
