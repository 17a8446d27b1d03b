"""The code that executes the notebooks and builds the site. It is not part of the package."""
