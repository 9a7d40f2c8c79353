"""The dispatcher's page, its routes, and the plans that it keeps."""
