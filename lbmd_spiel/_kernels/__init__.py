"""What every compiled kernel uses: compiling, caching and random numbers."""
