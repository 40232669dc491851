"""The logo, the style sheets and the text of the tour."""
