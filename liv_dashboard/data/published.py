"""Published values, from `published.toml`."""

from liv_dashboard.data.tables import table

MAGIC = table("published")["magic"]
OTHER_LIMITS = table("published")["others"]
