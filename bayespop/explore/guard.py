"""Keep other users of the machine, and other sites in the same browser, out of the workbench."""

import secrets

from flask import Flask, Response, abort, g, request

LARGEST_REQUEST = 16_384  # bytes


def guard(app: Flask, token: str) -> None:
    """Check every request, those for scripts and styles included, and restrict what every response may do."""
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST

    @app.before_request
    def check() -> None:
        g.token, g.nonce = token, secrets.token_urlsafe(16)
        port = request.environ["SERVER_PORT"]
        host = request.headers.get("Host", "").lower()
        names = ("127.0.0.1", "localhost")
        # A site that points its own name at this address would otherwise count as the same origin.
        if host not in [*(f"{name}:{port}" for name in names), *(names if port == "80" else ())]:
            abort(403, "The workbench answers only at the address that `bayespop explore` printed.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "The workbench answers only its own page.")
        if not secrets.compare_digest(request.args.get("token", "").encode(), token.encode()):
            abort(403, "The token is missing or out of date. Open the whole address that `bayespop explore` printed.")

    @app.after_request
    def restrict(response: Response) -> Response:
        # Plotly writes its styles into the page. No script runs but ours, and nothing is fetched from elsewhere.
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; script-src 'self' 'nonce-{g.nonce}'; style-src 'self' 'unsafe-inline'; "
            "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )
        response.headers["Referrer-Policy"] = "same-origin"  # the address holds the token
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers.setdefault("Cache-Control", "no-store")
        return response
