web: panel serve app.py --address 0.0.0.0 --port $PORT --allow-websocket-origin $APP_HOST --use-xheaders --liveness --warm
