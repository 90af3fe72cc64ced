import re


def send_file(org, name, content, kind="events"):
    """Upload a file as the administrator's browser would, on any server, and return the path of its page."""
    with org.client() as browser:

        def post(page, target, values, **options):
            token = re.search(r'csrfmiddlewaretoken" value="(\w+)"', browser.get(page).text)[1]
            response = browser.post(target, data={"csrfmiddlewaretoken": token, **values}, **options)
            assert response.status_code == 302, response.text
            return response.headers["Location"]

        post("/admin/login/", "/admin/login/", {"username": org.email, "password": org.password})
        return post("/admin/imports/", "/admin/imports/upload/", {"kind": kind}, files={"file": (name, content)})
