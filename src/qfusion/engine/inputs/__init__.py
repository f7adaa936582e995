"""A user's arguments, checked and brought into one form: the question, options and device."""
