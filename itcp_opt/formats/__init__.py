"""Files. Data passes through `text`, `readers`, `tidying` and `writers`, in that order."""
