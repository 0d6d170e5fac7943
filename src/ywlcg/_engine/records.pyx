"""Lets Python import the enums of records.pxd."""
