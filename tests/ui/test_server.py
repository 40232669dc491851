import logging

from tornado.websocket import WebSocketClosedError

from liv_dashboard.ui import server


def test_the_log_keeps_faults_but_not_visitors_who_left_during_an_update(caplog):
    server._quieten()
    for error in (WebSocketClosedError(), ValueError()):
        logging.getLogger("asyncio").error(type(error).__name__, exc_info=error)
    assert caplog.messages == ["ValueError"]
