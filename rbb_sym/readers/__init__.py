"""A file, or another library's model, in; a model or its designs out."""
