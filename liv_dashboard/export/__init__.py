"""Results as files: tables, profiles, figures and the report."""
