import pytest
from django.test import Client

from accounts.models import User


@pytest.fixture
def signed_in(db):
    """Open a console session for an address. The client asks for pages, as a browser does."""

    def open_session(email, **options):
        client = Client(headers={"Accept": "text/html"}, **options)
        client.force_login(User.unscoped.get(email=email))
        return client

    return open_session


@pytest.fixture
def post(console):
    """Send a form as the administrator and return the page that it leads to."""

    def send(path, **values):
        response = console.post(f"/admin/{path}", values, follow=True)
        assert response.status_code == 200
        return response

    return send
