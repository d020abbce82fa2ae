"""Bytes and text: archives, encodings, JSON, XML and cells. Nothing here knows a network."""
