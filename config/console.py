"""How the console looks, and what its pages may load. The settings import this, so it imports no model."""

from csp.constants import NONE, SELF, UNSAFE_EVAL, UNSAFE_INLINE

# A slate teal, by weight: lightness and chroma.
BRAND = {
    50: "97.5% .012",
    100: "94.5% .028",
    200: "89% .05",
    300: "82% .075",
    400: "74% .095",
    500: "63% .1",
    600: "51% .088",
    700: "44% .076",
    800: "37% .062",
    900: "31% .05",
    950: "23% .038",
}

UNFOLD = {
    "SITE_TITLE": "Precedent",
    "SITE_HEADER": "Precedent",
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": "/static/console/mark.svg"}],
    "COLORS": {"primary": {str(weight): f"oklch({shade} 215)" for weight, shade in BRAND.items()}},
}

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "script-src": [SELF, UNSAFE_EVAL],  # the theme's Alpine.js evaluates its attributes
        "style-src": [SELF, UNSAFE_INLINE],  # the theme, the editor and the API pages write style elements
        "img-src": [SELF, "data:"],
        "worker-src": ["blob:"],  # Redoc's search
        "object-src": [NONE],
        "base-uri": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
    }
}
