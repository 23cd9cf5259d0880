"""What every layer stands on: settings, geometry, arrays, the cache, threads, progress and errors."""
