"""The models in which the signal decays with the power, at a rate that the hits must reveal.

docs/model.md has the model, and docs/sweep-model.md derives the equations that the code cites.
Both models take their prior from hypotheses.py.

- `decay` estimates each amplitude alone. Start at separate.py, which uses point.py.
- `shared` learns one noise from a whole sweep. Start at noisy.py, which uses learning.py to learn
  the noise and sweep.py to estimate under it.
"""
