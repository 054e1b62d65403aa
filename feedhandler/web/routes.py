"""What both servers answer in the same way."""

from aiohttp import web
from aiohttp.typedefs import Handler

from feedhandler.web.page import render_page


def serve_page(name: str) -> Handler:
    page = render_page(name)

    async def answer(_: web.Request) -> web.Response:
        return web.Response(body=page, content_type="text/html", charset="utf-8", headers={"X-Frame-Options": "DENY"})

    return answer
