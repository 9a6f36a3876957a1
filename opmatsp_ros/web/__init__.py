"""The page, and the HTTP interface behind it. Only `http/` needs FastAPI, and nothing here needs ROS."""
