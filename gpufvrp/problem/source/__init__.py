"""What is known of the files that an instance came from."""
