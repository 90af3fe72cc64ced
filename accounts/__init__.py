from core import moved

# Here, because some of this package's old names can be imported before Django is set up, and all others after it.
moved.install()
