"""How the console looks. The settings import this, so it imports no model."""

UNFOLD = {
    "SITE_TITLE": "Precedent",
    "SITE_HEADER": "Precedent",
    "SITE_SYMBOL": "gavel",
    "SITE_URL": None,
    "SHOW_HISTORY": False,
    "SHOW_VIEW_ON_SITE": False,
    "SIDEBAR": {"navigation": "config.navigation.sidebar"},
}
