from liv_dashboard.ui.controls import MainControls


def test_a_redraw_does_not_show_and_hide_a_control(store):
    """Each such change would lay the whole page out again."""
    controls, changes = MainControls(store), []
    for widget in controls.widgets.values():
        widget.param.watch(changes.append, "visible")
    controls.sync()
    assert not changes and not controls.widgets["components"].visible
