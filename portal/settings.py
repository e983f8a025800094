"""Embedded by default; DATABASE_URL, REDIS_URL and GRIDCERT_S3_URL switch to real engines. See docs/operator.md."""

from importlib.util import find_spec
from pathlib import Path

import environ

from portal import engines, logs, schemes
from portal.addresses import Addresses
from portal.home import Home

_env = environ.Env()
_home = Home.from_environment()
_addresses = Addresses.from_environment()

GRIDCERT_HOME = _home.path
LISTEN_HOST = _addresses.host
PORTS = _addresses.ports
PUBLIC_URL = _addresses.public_url
PUBLIC_HOST = _addresses.public_host
STATED_PUBLIC_URL = _addresses.stated_public_url
TLS_CERTIFICATE = _env.str("GRIDCERT_TLS_CERTIFICATE", "")
TLS_KEY = _env.str("GRIDCERT_TLS_KEY", "")
TLS_ECDSA_CERTIFICATE = _env.str("GRIDCERT_TLS_ECDSA_CERTIFICATE", "")
TLS_ECDSA_KEY = _env.str("GRIDCERT_TLS_ECDSA_KEY", "")
FTP_PASSIVE_PORTS = _env.str("GRIDCERT_FTP_PASSIVE_PORTS", "")
FTP_PUBLIC_ADDRESS = _env.str("GRIDCERT_FTP_PUBLIC_ADDRESS", "")
METRICS_TOKEN = _env.str("GRIDCERT_METRICS_TOKEN", "")
SCHEMES = schemes.SCHEMES
JUDGES = schemes.JUDGES

DEBUG = False
SECRET_KEY = _env.str("GRIDCERT_SECRET_KEY", "") or _home.secret("secret_key")
# Apart from SECRET_KEY, so that changing that one signs people out but loses no stored key.
VAULT_KEY = _env.str("GRIDCERT_VAULT_KEY", "") or _home.secret("vault_key")

INSTALLED_APPS = [
    "portal",
    "ocpp_gateway",
    "routeb",
    "certification",
    "certification.inbox",
    "certification.operations",
    "certification.records",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "django_htmx",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
]
MIDDLEWARE = [
    "certification.operations.views.answer_probes",
    "certification.network.unknown_proxies.notice_unknown_proxies",
    "certification.pages.middleware.see_past_proxies",
    "certification.pages.middleware.stream_without_buffering",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "certification.pages.middleware.protect_pages",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "certification.pages.middleware.act_as_member",
    "certification.pages.stamps.honour_stamps",
    "certification.pages.downloads.ExplainLostFiles",
]
MESSAGE_STORAGE = "certification.pages.stamps.Notices"
ROOT_URLCONF = "portal.urls"
ASGI_APPLICATION = "portal.asgi.application"
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.i18n", "django.templatetags.static", "certification.templatetags.frame"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]

# Storage

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES = {"default": engines.database(_env.str("DATABASE_URL", ""), _home)}
STORAGES = {
    "default": engines.file_store(_env.str("GRIDCERT_S3_URL", ""), _home),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
STATIC_URL = "/static/"
# The API's viewer. As an installed app, django-ninja would be loaded into every process.
STATICFILES_DIRS = [Path(find_spec("ninja").origin).with_name("static")]  # type: ignore[arg-type, union-attr]
WHITENOISE_USE_FINDERS = True

# Redis is only a doorbell and a queue: nothing in it needs to survive.

_redis = engines.redis(_env.str("REDIS_URL", ""), _home)
REDIS_URL = _redis.url
# The sign-in limits count here; in the database, they hold across processes and while Redis is down.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "gridcert_cache",
        # Only what has expired is dropped. Past 300 entries, Django would also forget a third of the living counts.
        "OPTIONS": {"CULL_FREQUENCY": 2**31},
    }
}
CELERY_BROKER_URL = _redis.broker_url
CELERY_BROKER_USE_SSL = _redis.broker_tls
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
# With it, a worker that loses Redis tries to hand its messages back there, and dies of that. The sweeps find them.
CELERY_BROKER_TRANSPORT_OPTIONS = {"ack_emulation": False}
CELERY_TASK_DEFAULT_QUEUE = "default"
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = True  # It spares a warning; no task of ours acks late.
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1

# Accounts

AUTH_USER_MODEL = "certification.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "home"
ACCOUNT_ADAPTER = "certification.accounts.sign_in.AccountAdapter"
ACCOUNT_CHANGE_EMAIL = True
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_FORMS = {"signup": "certification.accounts.sign_in.SignUpForm"}
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_REAUTHENTICATION_REQUIRED = True
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
MFA_ADAPTER = "certification.accounts.sign_in.SecondFactorAdapter"
MFA_FORMS = {
    "activate_totp": "certification.accounts.sign_in.FirstCodeForm",
    "authenticate": "certification.accounts.sign_in.CodeForm",
    "reauthenticate": "certification.accounts.sign_in.CodeAgainForm",
}
MFA_TOTP_ISSUER = "Gridcert"
MFA_TOTP_TOLERANCE = 1

ALLOWED_HOSTS = [PUBLIC_HOST, "127.0.0.1", "localhost", "[::1]"]
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
if PUBLIC_URL.startswith("https://"):
    # A reverse proxy holds the certificate. Whoever forges its header only spares themselves the redirect.
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    CSRF_COOKIE_SECURE = SESSION_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600

# Mail

DEFAULT_FROM_EMAIL = _env.str("GRIDCERT_MAIL_FROM", "") or "Gridcert <gridcert@localhost>"
EMAIL_TIMEOUT = 30
HAS_MAIL_SERVER = bool(_env.str("EMAIL_URL", ""))
globals().update(engines.mail(_env.str("EMAIL_URL", ""), _home))

# Language and time

LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("zh-hant", "繁體中文"), ("th", "ไทย")]
LOCALE_PATHS = [Path(__file__).parent / "locale"]
TIME_ZONE = "UTC"
USE_TZ = True

LOGGING = logs.configuration(
    _env.str("GRIDCERT_LOG_LEVEL", "") or "WARNING",
    secrets=[SECRET_KEY, VAULT_KEY, METRICS_TOKEN],
    urls=[_env.str(name, "") for name in ("DATABASE_URL", "REDIS_URL", "GRIDCERT_S3_URL", "EMAIL_URL")],
)
