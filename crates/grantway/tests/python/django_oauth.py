"""django-oauth-toolkit as it comes, with the clients `app` and `gateway`, and two users."""

from wsgiref.simple_server import make_server

import django
from django.conf import settings

settings.configure(
    ALLOWED_HOSTS=["127.0.0.1"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "oauth2_provider"],
    # The default would take most of a second for each introspection.
    PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
    ROOT_URLCONF=__name__,
    SECRET_KEY="only for tests",
)
django.setup()

# These read the settings as they are imported.
# ruff: noqa: E402
from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.urls import include, path
from oauth2_provider.models import Application

urlpatterns = [path("o/", include("oauth2_provider.urls"))]

call_command("migrate", verbosity=0)
for name in ("ann", "app"):
    User.objects.create_user(name, password="secret")
for client, grant in (
    ("app", "client-credentials"),
    ("own", "password"),
    ("gateway", "client-credentials"),
):
    Application.objects.create(
        client_id=client,
        client_secret="secret",
        client_type="confidential",
        authorization_grant_type=grant,
    )

# This server has one thread, so every request sees the same database.
server = make_server("127.0.0.1", 0, get_wsgi_application())
print(f"listening 127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
