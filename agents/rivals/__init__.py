"""What a new scheduler is held against: a tuned CLNC, standard link schedulers, simple rules."""
