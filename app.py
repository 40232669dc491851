"""The dashboard, for `panel serve app.py`."""

from liv_dashboard.ui.server import app

app().servable()
