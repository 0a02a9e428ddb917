"""The group sequential engine: bounds, their solver, crossing probabilities and inference.

It knows information and no outcome. At information fraction t, the statistic z is normal with
variance 1 and mean drift × √t, and the score z √t has independent increments. That is the
canonical joint distribution of Jennison and Turnbull (2000, chapter 3).
"""
