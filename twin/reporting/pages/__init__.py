"""report.html: a module for each command's page, and what they share."""
