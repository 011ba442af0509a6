"""The former home of `mapeq._tables.spelling`."""

from mapeq._tables.spelling import FORMAT_VERSION, as_fields, escape, escape_all, label_texts, objects, unescape

__all__ = ["FORMAT_VERSION", "as_fields", "escape", "escape_all", "label_texts", "objects", "unescape"]
