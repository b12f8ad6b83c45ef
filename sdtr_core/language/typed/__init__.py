"""A problem as a book prints it, or as a person types it: from that text to a `Statement`."""
