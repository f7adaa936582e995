"""The model in which the signal decays with the power, at a rate that the hits must reveal."""
