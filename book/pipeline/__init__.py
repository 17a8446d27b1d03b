"""From chapter sources to executed notebooks, ledger verdicts, downloads and a site."""
