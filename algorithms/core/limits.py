"""The largest inputs that PanFuse accepts. Anything above is refused before work starts."""

MAX_RATIO = 64
MAX_BANDS = 512
MAX_STRIP = 10_000_000  # Pixels in a row of a file that can only be read in whole rows
MAX_WINDOW = 255
MIN_TILE_SIZE = 64
MAX_TILE_SIZE = 4096
MAX_THREADS = 64
