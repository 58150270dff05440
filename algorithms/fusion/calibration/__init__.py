"""How two images differ in place and in sharpness, measured once for every job."""
