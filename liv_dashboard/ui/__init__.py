"""The page. Only this package imports Panel, and its workers do not."""
