"""JSON answers, and errors as one line that names the field and its value."""

import json
import reprlib
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from opmatsp_ros.errors import InputError, UnansweredError
from opmatsp_ros.files.budget import PastLimitError


class Answer(JSONResponse):
    """In ASCII, since an error may quote half of a Unicode character."""

    def render(self, content: Any) -> bytes:
        return json.dumps(content).encode() + b"\n"


def failure(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Answer:
    return Answer({"detail": detail}, status, headers)


def explain_errors(app: FastAPI) -> None:
    for kind in InputError, RequestValidationError, HTTPException:
        app.add_exception_handler(kind, _explain)


async def _explain(request: Request, error: Exception) -> Answer:
    if isinstance(error, HTTPException):
        unrouted = (
            f"there is no {request.method} {request.scope['path'][:200]}; /openapi.json lists the routes"
        )
        is_bare = error.detail in ("Not Found", "Method Not Allowed")
        return failure(error.status_code, unrouted if is_bare else error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        return failure(422, _fault(error.errors()[0]))
    if isinstance(error, UnansweredError):
        return failure(503, str(error), {"Retry-After": "2"})
    return failure(413 if isinstance(error, PastLimitError) else 422, str(error))


def _fault(error: Mapping[str, Any]) -> str:
    if error["type"] == "json_invalid":
        return f"the body is not valid JSON: {error['ctx']['error']}, at character {error['loc'][1]}"
    field = ".".join(str(part)[:50] for part in error["loc"][1:]) or "the body"
    if error["type"] == "missing":
        return f"{field} is missing"
    return f"{field} is {reprlib.repr(error.get('input'))}: {error['msg'][:1].lower()}{error['msg'][1:]}"
