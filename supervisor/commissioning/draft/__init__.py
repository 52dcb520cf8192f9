"""A commented site file, drafted from the boxes and air handlers that were found."""
