"""Charts of results. They are plain data, which the page and the exports each draw."""
