"""Lets Python import the enums of estimate.pxd."""
