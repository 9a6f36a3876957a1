"""The HTTP interface, on FastAPI and uvicorn."""
