"""The page, as a visitor uses it in Chromium."""
