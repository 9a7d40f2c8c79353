"""What `gpufvrp doctor` tries on a device."""
