"""Where images lie: grids, and laying one image on another."""
