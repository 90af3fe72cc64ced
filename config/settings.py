"""Every value an operator may set comes from the environment; docs/configuration.md lists them."""

import django_stubs_ext

from config import console
from config.environment import (
    IN_CHECKOUT,
    ROOT,
    certificates_file,
    data_folder,
    database,
    env,
    host,
    networks,
    number,
    setting,
    several,
    stored_secret_key,
    switch,
    url,
    word,
)

django_stubs_ext.monkeypatch()

DATA_DIR = data_folder()
ASSETS_DIR = ROOT if IN_CHECKOUT else ROOT / "precedent_assets"
DEBUG = switch("PRECEDENT_DEBUG", False)
SECRET_KEY = setting("PRECEDENT_SECRET_KEY") or stored_secret_key(DATA_DIR)
SECRET_KEY_FALLBACKS = several("PRECEDENT_OLD_SECRET_KEYS")

# Each imports only those after it.
PROJECT_APPS = [
    "config",
    "analytics",
    "cases",
    "evaluation",
    "rules",
    "notifications",
    "jobs",
    "audit",
    "accounts",
    "core",
]

INSTALLED_APPS = [
    *PROJECT_APPS,
    "unfold.apps.BasicAppConfig",
    "accounts.apps.ConsoleConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]

# Requests

ROOT_URLCONF = "config.urls"
WSGI_APPLICATION = "config.wsgi.application"
PUBLIC_URL = url("PRECEDENT_PUBLIC_URL", "http://127.0.0.1:8888", "https", "http").rstrip("/")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", host("PRECEDENT_PUBLIC_URL", PUBLIC_URL)]
ALLOWED_HOSTS += several("PRECEDENT_ALLOWED_HOSTS")
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
IS_HTTPS = CSRF_COOKIE_SECURE = SESSION_COOKIE_SECURE = PUBLIC_URL.startswith("https://")
# Precedent speaks plain HTTP, so an HTTPS address means a proxy.
PROXY_COUNT = number("PRECEDENT_PROXY_COUNT", int(IS_HTTPS), minimum=0)
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if PROXY_COUNT else None
SECURE_SSL_REDIRECT = switch("PRECEDENT_HTTPS_ONLY", IS_HTTPS)
SECURE_REDIRECT_EXEMPT = [r"^(ping|ready|metrics)$"]
SECURE_HSTS_SECONDS = number("PRECEDENT_HSTS_SECONDS", 31_536_000 if IS_HTTPS else 0, minimum=0)
# HSTS for subdomains and its preload list bind other hosts too, which is not ours to decide.
SILENCED_SYSTEM_CHECKS = ["security.W005", "security.W021"]
CORS_ALLOWED_ORIGINS = several("PRECEDENT_CORS_ORIGINS")
CORS_ALLOW_HEADERS = ["authorization", "content-type", "x-api-key"]
DATA_UPLOAD_MAX_MEMORY_SIZE = number("PRECEDENT_MAX_BODY_KIB", 1024) * 1024
MAX_UPLOAD_BYTES = number("PRECEDENT_MAX_UPLOAD_MIB", 512) * 1024 * 1024
DECISION_THREADS = number("PRECEDENT_DECISION_THREADS", 4)
DECISION_WAIT_SECONDS = number("PRECEDENT_DECISION_WAIT_SECONDS", 5)
BUSY_EVENTS = number("PRECEDENT_BUSY_EVENTS", 1_000_000)
WEB_THREADS = number("PRECEDENT_WEB_THREADS", 6)

MIDDLEWARE = [
    "config.monitoring.observe",
    *(["corsheaders.middleware.CorsMiddleware"] if CORS_ALLOWED_ORIGINS else []),
    "config.middleware.content_policy",
    "config.middleware.limit_body",
    "django.middleware.security.SecurityMiddleware",
    "config.middleware.decide_directly",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["accounts.api.authentication.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": [],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "core.api.schema.Schema",
    "NUM_PROXIES": PROXY_COUNT,
    "UNAUTHENTICATED_USER": None,
}

SPECTACULAR_SETTINGS = {
    "TITLE": "Precedent",
    "DESCRIPTION": "Write policy rules, prove them on past traffic, serve them, and account for every decision.",
    "VERSION": "2",
    "SCHEMA_PATH_PREFIX": "/api/v2",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    # Choices stay inline: as named components, every `status` and `action` would compete for one name.
    "POSTPROCESSING_HOOKS": [],
    "DISABLE_DOCSTRING_DESCRIPTIONS": True,  # a class's docstring is written for us, not for the API's users
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "REDOC_DIST": "SIDECAR",
}

# Data

DATABASES = {"default": database(DATA_DIR)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
RETENTION_DAYS = number("PRECEDENT_RETENTION_DAYS", 0, minimum=0)
TIME_ZONE = "UTC"
USE_I18N = False

# Sign-in

AUTH_USER_MODEL = "accounts.User"
ORGANISATION_MODEL = "accounts.Organisation"
CONSOLE_ACTOR = "accounts.backends.request_actor"
AUTHENTICATION_BACKENDS = ["accounts.backends.ConsoleBackend"]
PASSWORD_HASHERS = ["accounts.hashers.Argon2Hasher"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword", "UserAttributeSimilarity")
]
LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"

# Mail

DEFAULT_FROM_EMAIL = setting("PRECEDENT_MAIL_FROM", "Precedent <precedent@localhost>")
EMAIL_TIMEOUT = 10
if smtp_url := url("PRECEDENT_SMTP_URL", "", "smtp", "smtp+tls", "smtp+ssl", "smtps"):
    globals().update(env.email_url_config(smtp_url))
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = DATA_DIR / "mail"

# AI drafts

AI_BASE_URL = url("PRECEDENT_AI_BASE_URL", "https://api.openai.com/v1", "https", "http").rstrip("/")
AI_MODEL = setting("PRECEDENT_AI_MODEL")
AI_API_KEY = setting("PRECEDENT_AI_API_KEY")

# Webhooks

WEBHOOK_HOSTS = [name.lower() for name in several("PRECEDENT_WEBHOOK_HOSTS")]
WEBHOOK_NETWORKS = networks("PRECEDENT_WEBHOOK_NETWORKS")
WEBHOOK_CA_FILE = certificates_file("PRECEDENT_WEBHOOK_CA_FILE")

# Background work

REDIS_URL = url("REDIS_URL", "", "redis", "rediss")
REDIS_PREFIX = setting("PRECEDENT_REDIS_PREFIX", "precedent")
QUEUE_DIR = DATA_DIR / "queue"
if REDIS_URL:
    CHANNEL_LAYERS = {
        "default": {
            "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
            "CONFIG": {"hosts": [REDIS_URL], "prefix": REDIS_PREFIX},
        }
    }

# Pages

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    },
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]
WHITENOISE_USE_FINDERS = True  # so that there is no collectstatic step
UNFOLD = console.UNFOLD
CONTENT_SECURITY_POLICY = console.CONTENT_SECURITY_POLICY

# Monitoring

METRICS_TOKEN = setting("PRECEDENT_METRICS_TOKEN")
LOG_LEVEL = word("PRECEDENT_LOG_LEVEL", "warning", ("debug", "info", "warning", "error", "critical")).upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "config.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": LOG_LEVEL},
    "loggers": {
        "django": {"handlers": []},
        "django.request": {"level": "ERROR"},  # a 4xx is the caller's affair, and the caller has been told
        "precedent.access": {"level": "INFO" if switch("PRECEDENT_ACCESS_LOG", False) else "WARNING"},
    },
}
