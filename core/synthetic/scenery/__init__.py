"""The old harbour town of the demo reel, built from painted flats as a stage set is."""
