"""The strongest CLNC that we could make, and the field's standard link schedulers."""
