"""Routes whose legs take longer at some times of day: in traffic, or with a break."""
