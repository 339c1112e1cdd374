"""The field's standard test problems, for trying and comparing algorithms."""
