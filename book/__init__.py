"""The code that executes the notebooks and builds the site. It is not part of the package."""

import sys

# JupyterLab installs this package, and jsonschema, on finding it, compiles its grammars at import:
# seconds in each process of a build, for a check of web addresses that no notebook schema asks for.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
