"""Any file or data frame as columns, with their roles, labels and times."""
