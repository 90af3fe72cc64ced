from django.contrib.admin import apps


class ConsoleConfig(apps.AdminConfig):
    default = False
    default_site = "accounts.admin.site.Console"
