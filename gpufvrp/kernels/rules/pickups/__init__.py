"""What vehicles collect: for the depot, or as a shipment for a later stop."""
