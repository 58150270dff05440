"""From the layers that the user chose to groups of bands that are fused alike."""
